"""The prototype economy without linearising, by extended path (Fair and Taylor 1983).

In each period households take the wedges' forecast, sbar + P^n (s - sbar), as certain, and the
period's choice is the first of that perfect-foresight path. The path's unknowns are log capital and
log((1-h)/h). Consumption comes from the labor condition, so every trial point has c > 0 and
0 < h < 1. Each Newton step is one backward and one forward pass.

`economy` has three rows, with a column for log k and one for each wedge:

    REST      the steady state
    ACTS      1 for a wedge that acts, and 0 for one that is held; in capital's column, the logit
              of leisure at the steady state
    LAST      the linear rule for capital, which closes the path at its horizon

`held` has the same columns: what the held wedges add to that rule, then their deviations.
"""

import numpy as np

from ....numerics.arrays import Array
from ....numerics.jit import kernel

REST, ACTS, LAST = range(3)
TAU_X = 3  # its column in a state, (log k, log z, tau_l, tau_x, g)
_CAPITAL, _LEISURE = 0, 1
_ITERATIONS, _HALVINGS, _LONGEST_STEP, _STAGES = 40, 8, 0.5, 16


@kernel
def _forecast(state: Array, economy: Array, P: Array, out: Array) -> None:
    """P^n (s - sbar), a row for each n."""
    for i in range(4):
        out[0, i] = state[i + 1] - economy[REST, i + 1]
    for n in range(1, len(out)):
        for i in range(4):
            total = 0.0
            for j in range(4):
                total += P[i, j] * out[n - 1, j]
            out[n, i] = total


@kernel
def _backward(
    path: Array,
    forecast: Array,
    pull: Array,
    economy: Array,
    held: Array,
    constants: Array,
    steps: Array,
) -> bool:
    """Newton's step as a rule for each period, or False if the path leaves the domain.

    Row n of `steps` has the step in log k', then in leisure, each as a constant and slopes in
    log k and today's tau_x. `pull` is the forecast's slope in that tau_x. Names ending in _0, _k,
    _n and _t are a constant and slopes in log k, next period's log k, and tau_x.
    """
    alpha, beta_hat, delta, psi, sigma, G, a, in_levels = constants
    rest, acts, last = economy[REST], economy[ACTS], economy[LAST]
    horizon = len(forecast)
    k_next = np.exp(path[horizon, _CAPITAL])
    later_u = later_u_0 = later_u_k = later_u_t = later_pay = later_pay_k = later_pay_t = 0.0
    for n in range(horizon - 1, -1, -1):
        log_z = rest[1] + acts[1] * forecast[n, 0] + held[1]
        net_wage = 1.0 - rest[2] - acts[2] * forecast[n, 1] - held[2]
        taxed = 1.0 + rest[3] + acts[3] * forecast[n, 2] + held[3]
        g = rest[4] + acts[4] * forecast[n, 3] + held[4]
        g = g if in_levels else np.exp(g)
        log_k, leisure = path[n, _CAPITAL], path[n, _LEISURE]
        k, odds = np.exp(log_k), np.exp(leisure)
        h, log_h, growth = 1.0 / (1.0 + odds), -np.log(1.0 + odds), G * k_next / k
        root = np.sqrt(1.0 - 2.0 * a * (growth - G))
        if not (root > 0.0 and net_wage > 0.0 and taxed > 0.0):
            return False
        q, excess = 1.0 / root, 2.0 * (growth - G) / (1.0 + root)  # excess = x/k - b
        rate, excess_n = G - 1.0 + delta + excess, q * growth
        y = np.exp(alpha * log_k + (1.0 - alpha) * (log_z + log_h))
        c = net_wage * (1.0 - alpha) * y * odds / psi
        u = psi * (1.0 - sigma) * (leisure + log_h) - sigma * np.log(c)

        # The resource constraint gives leisure's step, and so those of log y and log u.
        y_leisure, z_t = (alpha - 1.0) * (1.0 - h), (1.0 - alpha) * pull[n, 0]
        wage_t, weight = -pull[n, 1] / net_wage, 1.0 / (c - (y - c) * y_leisure)
        l_0 = weight * (y - c - rate * k - g)
        l_k, l_n = weight * ((y - c) * alpha + (excess_n - rate) * k), -weight * excess_n * k
        l_t = weight * ((y - c) * z_t - c * wage_t - (1.0 if in_levels else g) * pull[n, 3])
        u_leisure = psi * (1.0 - sigma) * h - sigma * (1.0 + y_leisure)
        u_0, u_k, u_n = u_leisure * l_0, u_leisure * l_k - sigma * alpha, u_leisure * l_n
        u_t = u_leisure * l_t - sigma * (z_t + wage_t)

        price, price_n = taxed * q, taxed * a * q * q * excess_n
        if n == horizon - 1:
            next_0 = rest[0] + last[0] * (log_k - rest[0]) + held[0] - path[horizon, _CAPITAL]
            next_k, next_t = last[0], 0.0
            for i in range(4):
                next_0 += last[i + 1] * forecast[n, i]
                next_t += last[i + 1] * pull[n, i]
        else:  # price u / u' = beta_hat payoff'
            ratio = np.exp(u - later_u)
            slope = -1.0 / (ratio * (price_n + price * (u_n - later_u_k)) - later_pay_k)
            next_0 = slope * (ratio * price * (1.0 + u_0 - later_u_0) - later_pay)
            next_k = slope * ratio * (price * u_k - price_n)
            next_t = slope * (ratio * (q * pull[n, 2] + price * (u_t - later_u_t)) - later_pay_t)
        l_0, l_k, l_t = l_0 + l_n * next_0, l_k + l_n * next_k, l_t + l_n * next_t
        steps[n, 0], steps[n, 1], steps[n, 2] = next_0, next_k, next_t
        steps[n, 3], steps[n, 4], steps[n, 5] = l_0, l_k, l_t

        rental, kept = alpha * y / k, 1.0 - delta + a * excess * (rate - 0.5 * excess)
        resale_n = price_n * kept + price * a * rate * excess_n
        later_u, later_u_0 = u, u_0 + u_n * next_0
        later_u_k, later_u_t = u_k + u_n * next_k, u_t + u_n * next_t
        later_pay = beta_hat * (rental * (1.0 + y_leisure * l_0) + price * kept + resale_n * next_0)
        later_pay_k = beta_hat * (
            rental * (alpha - 1.0 + y_leisure * l_k) + resale_n * (next_k - 1.0)
        )
        later_pay_t = beta_hat * (
            rental * (z_t + y_leisure * l_t) + q * kept * pull[n, 2] + resale_n * next_t
        )
        k_next = k
    return True


@kernel
def _newton(
    state: Array,
    target: float,
    path: Array,
    pull: Array,
    economy: Array,
    held: Array,
    P: Array,
    constants: Array,
    tolerance: float,
) -> bool:
    """Solve from the guess in `path`. With a `target` for log k', the state's tau_x is unknown."""
    horizon = len(pull)
    forecast, steps = np.empty((horizon, 4)), np.empty((horizon, 6))
    move, tax_move, size, halvings = np.zeros((horizon + 1, 2)), 0.0, 0.0, 0
    shift = state[0] - path[0, _CAPITAL]
    for n in range(horizon + 1):
        path[n, _CAPITAL] += shift
        shift *= economy[LAST, 0]
    _forecast(state, economy, P, forecast)
    for iteration in range(_ITERATIONS):
        if _backward(path, forecast, pull, economy, held, constants, steps):
            tax_move = (target - path[1, _CAPITAL] - steps[0, 0]) / steps[0, 2]
            tax_move = 0.0 if np.isnan(target) else tax_move
            size, halvings = abs(tax_move), 0
            for n in range(horizon):
                now = move[n, _CAPITAL]
                move[n + 1, _CAPITAL] = steps[n, 0] + steps[n, 1] * now + steps[n, 2] * tax_move
                move[n, _LEISURE] = steps[n, 3] + steps[n, 4] * now + steps[n, 5] * tax_move
                size = max(size, abs(move[n + 1, _CAPITAL]), abs(move[n, _LEISURE]))
            if not np.isfinite(move[horizon, _CAPITAL] + size):
                return False
            taken = share = min(1.0, _LONGEST_STEP / size)
        elif iteration == 0 or halvings == _HALVINGS:
            return False
        else:
            taken, share, halvings = 0.5 * taken, -0.5 * taken, halvings + 1
        state[TAU_X] += share * tax_move
        for n in range(horizon):
            path[n + 1, _CAPITAL] += share * move[n + 1, _CAPITAL]
            path[n, _LEISURE] += share * move[n, _LEISURE]
            for i in range(4):
                forecast[n, i] += share * tax_move * pull[n, i]
        if size < tolerance and halvings == 0:  # the error left is of the order of size^2
            # Investment may turn back as tau_x grows. A root past that point is not the wedge.
            return bool(np.isnan(target) or steps[0, 2] * economy[LAST, TAU_X] > 0.0)
    return False


@kernel
def choices(
    states: Array,
    targets: Array,
    horizon: int,
    economy: Array,
    held: Array,
    P: Array,
    constants: Array,
    tolerance: float,
) -> Array:
    """Levels of (y, x, h) by period, nan where there is no solution. `states` is completed.

    With no `targets`, capital follows the economy's own choices from the first row. With them,
    each period's tau_x becomes the value at which next period's log capital is its target.
    """
    alpha, _, delta, _, _, G, a, _ = constants
    levels, path = np.full((len(states), 3), np.nan), np.empty((horizon + 1, 2))
    pull, trial, trial_held = np.empty((horizon, 4)), np.empty(5), np.empty(5)
    for i in range(5):
        trial[i] = economy[REST, i] + (i == TAU_X and len(targets) > 0)
    _forecast(trial, economy, P, pull)
    solved = False
    for t in range(len(states)):
        state, target = states[t], targets[t] if len(targets) else np.nan
        if len(targets) and solved:
            state[TAU_X] = states[t - 1, TAU_X]
        solved = solved and _newton(
            state, target, path, pull, economy, held, P, constants, tolerance
        )
        # Failing the last period's path as a guess, start at the steady state, in ever more stages.
        stages = 1
        while not solved and stages <= _STAGES:
            for n in range(horizon + 1):
                path[n, _CAPITAL], path[n, _LEISURE] = economy[REST, 0], economy[ACTS, 0]
            trial[TAU_X] = economy[REST, TAU_X]
            for stage in range(1, stages + 1):
                way = stage / stages
                for i in range(5):
                    trial_held[i] = way * held[i]
                    if i != TAU_X or len(targets) == 0:
                        trial[i] = economy[REST, i] + way * (state[i] - economy[REST, i])
                aim = economy[REST, 0] + way * (target - economy[REST, 0])
                solved = _newton(
                    trial, aim, path, pull, economy, trial_held, P, constants, tolerance
                )
                if not solved:
                    break
            stages *= 4
            if len(targets):
                state[TAU_X] = trial[TAU_X] if solved else np.nan
        if solved:
            log_z = economy[REST, 1] + economy[ACTS, 1] * (state[1] - economy[REST, 1]) + held[1]
            h = 1.0 / (1.0 + np.exp(path[0, _LEISURE]))
            growth = G * (np.exp(path[1, _CAPITAL] - state[0]) - 1.0)
            rate = G - 1.0 + delta + 2.0 * growth / (1.0 + np.sqrt(1.0 - 2.0 * a * growth))
            levels[t, 0] = np.exp(alpha * state[0] + (1.0 - alpha) * (log_z + np.log(h)))
            levels[t, 1], levels[t, 2] = rate * np.exp(state[0]), h
        if len(targets) == 0 and t + 1 < len(states):
            if not solved:
                break
            states[t + 1, 0] = path[1, _CAPITAL]
    return levels
