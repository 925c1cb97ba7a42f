"""Compare the trainers of a small network on one curve."""

import numpy as np

import revoada as rv

X = np.linspace(-3, 3, 200)[:, None]
y = np.sinc(X[:, 0])
for trainer in ("levenberg-marquardt", "lbfgs", "scg", "backprop"):
    model = rv.neural.MLPRegressor(hidden=(8,), trainer=trainer, random_state=0).fit(X, y)
    print(f"{trainer:20} unexplained variance {model.loss_:.2g}")
