"""The cylinder loop in SimPy. Arguments: pairs, simulated seconds. Prints the strokes made.

Callbacks are used, since they are faster than processes.
"""

import random
import sys
from collections.abc import Callable

import simpy


class Cylinder:
    def __init__(self, env: simpy.Environment, on_switch: Callable[[bool], None]) -> None:
        self.env, self.on_switch, self.strokes = env, on_switch, 0

    def move(self, is_going_out: bool) -> None:
        self.env.timeout(random.uniform(0.3, 0.7), is_going_out).callbacks.append(self.arrive)

    def arrive(self, event: simpy.Event) -> None:
        self.strokes += 1
        self.on_switch(bool(event.value))


class Controller:
    def __init__(self, env: simpy.Environment) -> None:
        self.cylinder = Cylinder(env, self.react)
        self.react(False)

    def react(self, is_at_end: bool) -> None:
        self.cylinder.move(not is_at_end)


def main(pairs: int, seconds: float) -> None:
    random.seed(0)
    env = simpy.Environment()
    controllers = [Controller(env) for _ in range(pairs)]
    env.run(until=seconds)
    print(sum(controller.cylinder.strokes for controller in controllers))


if __name__ == "__main__":
    main(int(sys.argv[1]), float(sys.argv[2]))
