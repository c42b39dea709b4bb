"""Use the envs from code that knows only Gymnasium, and register an instance of your own."""

import gymnasium as gym

# The prefix makes Gymnasium import the package, which registers the ids. It works in workers too.
env = gym.make("procuregym:procuregym/OrderOrWait-v0", delay_probability=0.5)

gym.register(
    "mylab/LateShips-v0",
    entry_point=env.spec.entry_point,
    vector_entry_point=env.spec.vector_entry_point,
    kwargs=env.spec.kwargs,
)

envs = gym.make_vec("mylab/LateShips-v0", num_envs=1024)
envs.reset(seed=0)
earned = episodes = 0
for _ in range(100):
    _, rewards, terminated, _, _ = envs.step(envs.action_space.sample())
    earned += rewards.sum()
    episodes += terminated.sum()
print(f"random actions earn {earned / episodes:.1f} per episode")
