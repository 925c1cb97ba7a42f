import math

from baselines.search import argmin


def search(run, options):
    size = options.population
    u1, u2 = run.site("cognitive"), run.site("social")
    w, c1, c2, chi = options.inertia, options.cognitive, options.social, options.constriction
    governed = options.modulation or options.min_speed or options.max_speed
    positions = run.random_population(size)
    own_values = yield positions
    own_bests = list(positions)
    velocities = [[0.0] * run.dimension for _ in range(size)]
    if options.initial_velocity == "box":
        middle = [(low + high) / 2 for low, high in run.bounds]
        velocities = [
            [aim - x for aim, x in zip(run.random_point("velocity"), middle, strict=True)]
            for _ in positions
        ]
    if options.initial_velocity == "random":
        velocities = [
            [(aim - x) / 2 for aim, x in zip(run.random_point("velocity"), position, strict=True)]
            for position in positions
        ]
    while True:
        leader = argmin(own_values)
        for i in range(size):
            if options.neighbours:
                ring = [(i + k) % size for k in range(-options.neighbours, options.neighbours + 1)]
                leader = min(ring, key=own_values.__getitem__)
            coordinates = zip(
                velocities[i], positions[i], own_bests[i], own_bests[leader], strict=True
            )
            velocity = [
                chi * (w * v + c1 * u1() * (own - x) + c2 * u2() * (shared - x))
                for v, x, own, shared in coordinates
            ]
            if governed:
                velocity = govern(velocity, velocities[i], options)
            velocities[i] = velocity
        positions = [
            [x + v for x, v in zip(position, velocity, strict=True)]
            for position, velocity in zip(positions, velocities, strict=True)
        ]
        for position, velocity in zip(positions, velocities, strict=True):
            for j, (low, high) in enumerate(run.bounds):
                if not low <= position[j] <= high:
                    velocity[j] *= -0.5
        for i, value in enumerate((yield positions)):
            if value < own_values[i]:
                own_bests[i], own_values[i] = positions[i], value


def govern(velocity, previous, options):
    speed, previous_speed = math.hypot(*velocity), math.hypot(*previous)
    if speed == 0:
        return velocity
    wanted = speed
    if previous_speed > 0:
        along = sum(v * p for v, p in zip(velocity, previous, strict=True))
        wanted *= math.exp(options.modulation * (along / (speed * previous_speed) - 1))
    wanted = min(max(wanted, options.min_speed), options.max_speed or math.inf)
    return [v * wanted / speed for v in velocity]
