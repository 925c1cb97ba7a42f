// What an evaluation tells of a point besides its score: each constraint's value, and any slopes.
#pragma once

#include <array>
#include <atomic>

#include "core/score.hpp"

namespace revoada {

struct Reading {
  // `slopes` is empty, or has a row over the user's variables for each value.
  struct Terms {
    std::vector<double> values, slopes;
  };

  Terms limits;      // The weighted g of each g(x) <= 0.
  Terms equalities;  // An outcome's h of each h(x) = 0. The run turns each into two limits.
  std::vector<double> slopes;  // Of the objective.

  auto parts() {
    return std::array{&limits.values, &limits.slopes, &equalities.values, &equalities.slopes,
                      &slopes};
  }
};

// Those of one batch. Most objectives write none, and then they cost nothing.
class Readings {
 public:
  bool wants_limits = false, wants_slopes = false;
  size_t first_number = 0;  // Of the evaluation that the first row belongs to.

  // With several objectives, a row of their values for each point. Otherwise it has no columns.
  Matrix values;

  // Empties these rows, and makes room for them.
  void prepare(size_t first, size_t count);

  // Threads may write to different rows at once.
  Reading& to_write(size_t number) {
    if (!in_use()) in_use_.store(true, std::memory_order_relaxed);
    return rows_[number - first_number];
  }

  double* values_to_write(size_t number) { return values[number - first_number]; }

  bool in_use() const { return in_use_.load(std::memory_order_relaxed); }
  std::span<Reading> rows(size_t first, size_t count) { return {rows_.data() + first, count}; }

  // For files and other processes: the rows' values and then, if any is in use, each part of each
  // row after its length.
  std::vector<double> flattened(size_t count);
  bool unflatten(std::span<const double> numbers, size_t first, size_t count);

 private:
  std::vector<Reading> rows_;
  std::atomic<bool> in_use_ = false;
};

}  // namespace revoada
