// Turns the values of several objectives, as the user gives them, into what a run minimizes.
#pragma once

#include "core/settings.hpp"
#include "run/front.hpp"

namespace revoada {

class Senses {
 public:
  // Reads `signs`, which are -1 for an objective that is maximized, and optionally `targets`.
  explicit Senses(const Settings& settings)
      : signs_(settings.has("signs") ? settings.numbers("signs") : std::vector{1.0}),
        targets_(settings.has("targets") ? settings.numbers("targets")
                                         : std::vector<double>(signs_.size())),
        misses_(signs_.size()) {
    if (targets_.size() != signs_.size()) throw std::invalid_argument("a target per objective");
  }

  // Changes the values in place. The result is at most zero once they all meet their targets.
  double apply(double* values) {
    for (size_t k = 0; k < signs_.size(); ++k) misses_[k] = (values[k] *= signs_[k]) - targets_[k];
    return lead_value(misses_);
  }

 private:
  std::vector<double> signs_, targets_, misses_;
};

}  // namespace revoada
