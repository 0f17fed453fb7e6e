"""The main job, from a graph to its sparsifier. Read it in this order.

1. `calls`: `sparsify` and `Sparsifier`, which check the options and convert the graph.
2. `driver`: gets a stand-in for any kind of graph, has its `candidates` scored, and samples them.
3. `scores/rounds`: the paper's four steps, which give each edge a leverage score.
4. `scores/sketch` and `scores/schemes`: the solves behind those, and the paper's other schemes.
5. `sampling`: draws edges by their scores.
6. `search`: finds the smallest sample that passes, as one of the `judges` measures it.
7. `descent`: improves a sample, if there is effort to spend.
8. `result` and `measuring`: what comes back, and `spectral_error`.

`protection` sets edges aside before step 2. `given_scores` takes the place of steps 3 and 4 if the
user has scores, which `score_forms` reads and `safeguards` makes safe to sample by. A directed or
signed graph reaches the driver as its cover (`_graph/covers.py`).
"""
