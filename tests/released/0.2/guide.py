import callstorm

result = callstorm.run("market", set={"negotiation.protocol": "auction"})
print(result.summary["goodput"])    # the calls set up per second


import callstorm

result = callstorm.run("market", set={"negotiation.protocol": "auction"}, seed=5)
print(result.summary["goodput"])        # a dict, equal to what `run --json` prints
print(result.timeline.goodput.max())    # a pandas DataFrame


run = callstorm.start("tandem", set={"control.kind": "oc", "duration": "10s"})
run.advance(4)
print(run.agents["s-cscf-1"].queue)
run.crash("s-cscf-2")
print(run.finish().summary["sessions"])


class ShortQueue(callstorm.Controller):
    """Rejects a call when too many others are waiting."""

    def __init__(self, limit: int = 5):
        self.limit = limit

    def admit(self, arrival, agent):
        return agent.monitor.load < self.limit


lab = callstorm.Lab()
lab.controller("short-queue", ShortQueue)
print(lab.run("tandem", set={"control.kind": "short-queue", "control.short-queue.limit": 8, "duration": "10s"}))


import gymnasium
from callstorm.env import parallel_env

env = parallel_env("market", action="bid", set={"negotiation.protocol": "first-price-auction"})
observations, infos = env.reset(seed=1)
while env.agents:
    observations, rewards, _, _, infos = env.step({agent: [0.3] for agent in env.agents})
print(env.result.agents.utility)

single = gymnasium.make("callstorm/Overload-v0")


import callstorm.negmas
import negmas

lab.strategy("their-micro", callstorm.negmas.strategy(negmas.MiCRONegotiator))
print(lab.run("bargaining", set={"agent.p-cscf-1.strategy": "their-micro"}).agents.utility)
