"""
Train a small network
=====================

On a network this small, the choice of trainer matters by orders of magnitude.
"""

import matplotlib.pyplot as plt
import numpy as np

import revoada as rv

X = np.linspace(-3, 3, 200)[:, None]
y = np.sinc(X[:, 0])
for trainer in ("levenberg-marquardt", "lbfgs", "scg", "backprop"):
    model = rv.neural.MLPRegressor(hidden=(8,), trainer=trainer, random_state=0).fit(X, y)
    print(f"{trainer:20} unexplained variance {model.loss_:.2g}")
    plt.semilogy(model.loss_curve_, label=trainer)

plt.gca().set(xlabel="Epoch", ylabel="Unexplained variance")
plt.legend(loc="upper left", bbox_to_anchor=(1, 1))
plt.tight_layout()
plt.show()
