"""Random nonlinear models, each as .mod text and as a likelihood that takes complex parameters.

The second shares nothing with the package: its slopes are written out by hand, its rules come from
plain iteration, and its density is that of the whole sample as one normal vector.

    exp(z) = 1 + c + a z(-1) + b z(+1) + q z^2 + s e,        p = p(-1) + z_0 - steady_state(z_0),
    w = rho w(-1) + tilt p(-1) + z_1
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

PARAMETERS, PERIODS, PAST = 5, 14, 90


@dataclass
class RandomModel:
    """`root` is None, "unseen", or "diffuse" for an observed unit root."""

    seed: int
    root: str | None = None
    gaps: bool = False
    errors: bool = False
    early: bool = False
    closed: bool = False
    presample: int = 0

    def __post_init__(self):
        rng = np.random.default_rng(self.seed)
        self.n = n = int(rng.integers(2, 5))
        self.k = k = n + int(rng.integers(0, 2))
        # Each coefficient is base + size * sin(a parameter), small enough for one stable solution.
        shapes = {"c": (n, 1), "a": (n, n), "b": (n, n), "q": (n, n), "s": (n, k)}
        limits = {"c": 0.04, "a": 0.22 / n, "b": 0.1 / n, "q": 0.1 / n, "s": 0.15 / k}
        self.terms = {
            name: (
                *(limits[name] * rng.uniform(-1, 1, (2, *shape))),
                rng.integers(PARAMETERS, size=shape),
            )
            for name, shape in shapes.items()
        }
        self.terms["s"][0][:] += np.eye(n, k)
        self.observed = [f"z{i}" for i in range(n)]
        if self.root == "diffuse":
            self.observed[0] = "w"
        self.errors = self.errors or self.early or self.root == "diffuse"
        self.names = [f"t{i}" for i in range(PARAMETERS)] + [f"e{j}" for j in range(k)]
        self.names += ["corr(e0,e1)", *self.observed * self.errors]
        self.x = rng.uniform(0.4, 1.0, len(self.names))
        self.x[self.names.index("corr(e0,e1)")] = rng.uniform(-0.6, 0.6)
        self.data = pd.DataFrame(rng.normal(size=(PERIODS, n)), columns=self.observed)
        if self.gaps:
            self.data[1:] = self.data[1:].mask(rng.random((PERIODS - 1, n)) < 0.3)

    def text(self):
        def row(name, i, variable):
            base, size, which = (part[i].tolist() for part in self.terms[name])
            entries = enumerate(zip(base, size, which, strict=True))
            return " + ".join(
                f"({b!r} + {s!r}*sin(t{w}))*{variable(j)}" for j, (b, s, w) in entries
            )

        forms = {"c": "1", "a": "z{}(-1)", "b": "z{}(+1)", "q": "z{}^2", "s": "e{}"}
        equations = [
            f"exp(z{i}) = 1 + " + " + ".join(row(n, i, form.format) for n, form in forms.items())
            for i in range(self.n)
        ]
        equations[1] = "[decision='z1', unseen='e0'] " * self.early + equations[1]
        equations += ["level = 2 + double", "twice = z0 + level"]
        if self.root:
            equations += ["p = p(-1) + z0 - steady_state(z0)", "w = 0.3*t0*w(-1) + t1*p(-1) + z1"]
        closed = "level = 2 + double;" * self.closed + "p = 0;" * bool(self.root)
        return f"""
            var {" ".join(f"z{i}" for i in range(self.n))} level twice {"p w" * bool(self.root)};
            varexo {" ".join(f"e{j}" for j in range(self.k))};
            parameters {" ".join(self.names[:PARAMETERS])} double;
            {" ".join(f"{name} = 0.7;" for name in self.names[:PARAMETERS])} double = 2*t2;
            model; {"; ".join(equations)}; end;
            {f"steady_state_model; {closed} end;" * bool(closed)}
            varobs {" ".join(self.observed)};
        """

    def _solution(self, x, covariance):
        """The steady state, and y_t = G y_t-1 + H e_t."""
        c, a, b, q, s = (base + size * np.sin(x[w]) for base, size, w in self.terms.values())
        n, z = self.n, np.zeros(self.n, dtype=x.dtype)
        for _ in range(12):
            now = np.diag(np.exp(z)) - 2 * q * z
            z = z - np.linalg.solve(now - a - b, np.exp(z) - 1 - c[:, 0] - (a + b) @ z - q @ z**2)
        G = np.zeros_like(a)
        for _ in range(40):
            G = np.linalg.solve(now - b @ G, a)
        inverse = np.linalg.inv(now - b @ G)
        H = inverse @ s
        if self.early:  # z1 responds to the forecast of e0 alone
            surprise = np.append(1.0, -np.linalg.solve(covariance[1:, 1:], covariance[1:, 0]))
            H = H - np.outer(inverse[:, 1] / inverse[1, 1], H[1, 0] * surprise)
        if self.root != "diffuse":
            return z, G, H
        G, H = np.pad(np.vstack([G, G[:2]]), ((0, 0), (0, 2))), np.vstack([H, H[:2]])
        G[n, n], G[n + 1, n], G[n + 1, n + 1] = 1.0, x[1], 0.3 * x[0]
        return np.append(z, [0.0, z[1] / (1 - 0.3 * x[0])]), G, H

    def loglik(self, x):
        sizes, rest = x[PARAMETERS : PARAMETERS + self.k], x[PARAMETERS + self.k :]
        covariance = np.diag(sizes**2)
        covariance[0, 1] = covariance[1, 0] = rest[0] * sizes[0] * sizes[1]
        steady, G, H = self._solution(x, covariance)
        rows = [-1 if name == "w" else int(name[1:]) for name in self.observed]
        responses = [H]
        for _ in range(PAST + PERIODS - 1):
            responses.append(G @ responses[-1])
        lags = PAST + np.arange(PERIODS)[:, None] - np.arange(PAST + PERIODS)
        effects = np.array(responses)[:, rows][lags] * (lags >= 0)[:, :, None, None]
        effects = effects.transpose(0, 2, 1, 3)
        whole = (effects @ covariance).reshape(PERIODS * self.n, -1)
        whole = whole @ effects.reshape(len(whole), -1).T
        whole += np.diag(np.tile(rest[1:] ** 2, PERIODS)) if self.errors else 0.0
        gaps = (self.data.to_numpy() - steady[rows]).ravel()
        tilt = x[1] / (1 - 0.3 * x[0])  # the unit root moves p by one and w by this
        flat = np.tile(np.eye(self.n)[0], PERIODS) * tilt / np.sqrt(1 + tilt**2)

        def density(periods):
            seen = np.flatnonzero(self.data.notna().to_numpy().ravel()[: periods * self.n])
            variance, errors = whole[np.ix_(seen, seen)], gaps[seen]
            weights = np.linalg.solve(variance, errors)
            total = np.log(np.linalg.det(2 * np.pi * variance)) + errors @ weights
            if self.root == "diffuse":
                precision = flat[seen] @ np.linalg.solve(variance, flat[seen])
                total += np.log(precision) - (flat[seen] @ weights) ** 2 / precision
            return -0.5 * total

        return density(PERIODS) - (density(self.presample) if self.presample else 0.0)

    def gradient(self):
        """By the complex step, which has no rounding error of its own."""
        return np.array(
            [self.loglik(self.x + 1e-30j * e).imag / 1e-30 for e in np.eye(len(self.x))]
        )
