// What a run needs from the function that it minimizes.
#pragma once

#include <cstdint>
#include <memory>

#include "core/score.hpp"

namespace revoada {

// The part of an evaluation that belongs to its caller. Objectives are immutable, so any number
// of runs and threads can share one.
struct Evaluation {
  std::uint64_t noise_key = 0;  // From the run's seed.
  size_t first_number = 0;      // How many evaluations came before the first row.
  size_t completed = 0;         // An objective that throws counts the rows it finished here.
  Buffer scratch;
  std::vector<double> violations, guard_violations;  // Scratch that outlasts an inner objective's.
};

class Objective {
 public:
  static constexpr size_t whole_batch = size_t{1} << 40;

  virtual ~Objective() = default;

  // One score per row. A row's score must not depend on the other rows.
  virtual void evaluate(Rows points, Score* scores, Evaluation& evaluation) const = 0;

  // A run cuts batches at multiples of this, to watch the clock and signals in between.
  virtual size_t granularity() const { return 1; }

  virtual bool calls_python() const { return false; }

  // Whether it is a user's function that is called once for each point.
  virtual bool point_by_point() const { return false; }
};

using SharedObjective = std::shared_ptr<Objective>;

}  // namespace revoada
