// Objectives that are made from other objectives, or from a user's compiled function.
#pragma once

#include "run/objective.hpp"

namespace revoada {

// Turns maximizing into minimizing.
SharedObjective negated(SharedObjective inner);

// Each constraint's value is the g of g(x) <= 0. Their violations add up.
SharedObjective constrained(SharedObjective inner, std::vector<SharedObjective> constraints);

// Shares out the batches that take long enough to gain from it. It serves one run at a time.
SharedObjective threaded(SharedObjective inner, size_t threads);

using PointFunction = double(const double* x, size_t n, void* user_data);
using BatchFunction = void(const double* x, size_t rows, size_t n, double* values, void* user_data);

SharedObjective compiled(PointFunction* function, void* user_data);
SharedObjective compiled(BatchFunction* function, void* user_data);

}  // namespace revoada
