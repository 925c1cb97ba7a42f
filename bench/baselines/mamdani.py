def membership(x, low, peak, high):
    if x == peak:
        return 1.0
    if low < x < peak:
        return (x - low) / (peak - low)
    return (high - x) / (high - peak) if peak < x < high else 0.0


def infer(controller, *inputs):
    strengths = dict.fromkeys(controller.output, 0.0)
    for conditions, conclusion in controller.rules.items():
        cases = zip(inputs, controller.inputs, conditions, strict=True)
        strength = min(membership(x, *sets[label]) for x, sets, label in cases)
        strengths[conclusion] = max(strengths[conclusion], strength)

    sets = controller.output
    if controller.defuzzify == "maxima":
        weighted = [(sets[label][1], strength) for label, strength in strengths.items()]
    else:
        low, high = min(s[0] for s in sets.values()), max(s[2] for s in sets.values())
        grid = [low + (high - low) * (g + 0.5) / 100 for g in range(100)]
        weighted = [
            (y, max(min(strengths[k], membership(y, *sets[k])) for k in sets)) for y in grid
        ]
    mass = sum(weight for _, weight in weighted)
    return sum(y * weight for y, weight in weighted) / mass if mass else 0.0
