"""The sizes past which a model is refused. docs/mod-files.md lists them."""

FILE_BYTES = 2_000_000  # also the text that macros may expand to
MACRO_STEPS = 200_000  # lines passed, and items built, while macros expand
MACRO_NESTING = 50  # conditions, loops and included files inside one another
EXPRESSION_DEPTH = 150
MODEL_TERMS = 500_000  # names, numbers and operators, with model-local variables written out
SHIFT = 500  # the longest lead or lag
VARIABLES = 3_000  # with those that long leads and lags add
PERIODS = 100_000
PATH_UNKNOWNS = 5_000_000  # variables times periods
REPORTED_NUMBERS = 100_000_000  # in all the responses and the simulation
SECOND_ORDER_TERMS = 100_000_000  # variables times the square of states and shocks
THIRD_ORDER_TERMS = 200_000_000  # variables times their cube
STEPS = 200_000  # assignments, blocks and commands that a file's loops carry out
MATLAB_STEPS = 1_000_000  # about one for a statement on numbers, and more for large arrays
MATLAB_NESTING = 40  # blocks, and calls, inside one another
MATLAB_CELLS = 5_000_000  # in one array
MATLAB_MEMORY = 50_000_000  # in all of them
MATLAB_FILES = 200
