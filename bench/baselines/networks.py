"""The perceptron, the recurrent network and the cart with poles, in plain Python."""

import math

ACTIVATIONS = {
    "tanh": math.tanh,
    "logistic": lambda z: 1 / (1 + math.exp(-z)),
    "relu": lambda z: max(z, 0),
    "linear": lambda z: z,
}


def perceptron(layers, activation, weights, signals):
    weights = iter(weights)
    for layer, size in enumerate(layers[1:], start=2):
        sums = [0.0] * size
        for signal in [*signals, 1]:
            sums = [total + signal * next(weights) for total in sums]
        signals = sums if layer == len(layers) else list(map(ACTIVATIONS[activation], sums))
    return signals


def cart_pole_rates(state, force):
    poles = list(zip((0.1, 0.01), (0.5, 0.05), state[2::2], state[3::2], strict=False))
    push, mass = force - 0.0005 * ((state[1] > 0) * 1 - (state[1] < 0)), 1
    for m, half, a, w in poles:
        friction = 0.000002 * w / (m * half)
        push += m * half * w * w * math.sin(a) + 0.75 * m * math.cos(a) * (
            friction - 10 * math.sin(a)
        )
        mass += m * (1 - 0.75 * math.cos(a) ** 2)
    rates = [state[1], push / mass]
    for m, half, a, w in poles:
        pull = rates[1] * math.cos(a) - 10 * math.sin(a) + 0.000002 * w / (m * half)
        rates += [w, -0.75 * pull / half]
    return rates
