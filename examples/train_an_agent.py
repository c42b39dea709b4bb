"""Train PPO, and score it beside the heuristics. Usage: python train_an_agent.py [STEPS]"""

import sys

import procuregym

ENV = "procuregym/OrderOrWaitHard-v0"

steps = int(sys.argv[1]) if len(sys.argv) > 1 else None
agent = procuregym.train(ENV, algo="ppo", seed=0, steps=steps)
print(procuregym.compare({"ppo": agent, **procuregym.heuristics(ENV)}, ENV))
