// Objectives that are made from other objectives.
#pragma once

#include "run/objective.hpp"

namespace revoada {

// Turns maximizing into minimizing.
SharedObjective negated(SharedObjective inner);

struct Constraint {
  SharedObjective function;  // Its value is the g of g(x) <= 0.
  double weight;             // Of its violation, in the sum of them all.
  bool guards;               // Whether it keeps the other functions from points that violate it.
};

SharedObjective constrained(SharedObjective inner, std::vector<Constraint> constraints);

// Shares out the batches that take long enough to gain from it. It serves one run at a time.
SharedObjective threaded(SharedObjective inner, size_t threads);

}  // namespace revoada
