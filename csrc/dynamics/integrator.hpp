// An ODE with its experiments, as the bindings see it.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "core/matrix.hpp"

namespace revoada {

class Integrator {
 public:
  struct Sizes {
    size_t parameters, states, experiments;
    size_t values;  // Of one candidate: by experiment, then sample, then output.
    size_t signals;
  };

  enum class Ending { reached, undefined, out_of_steps };
  // A report is how one experiment ended and at which time, and then each state's largest size.
  static constexpr size_t report_head = 2;

  struct Request {
    // The rows come in groups of this length. A row that is marked takes the very steps of the
    // first in its group, so that their difference is smooth in the parameters.
    std::vector<bool> follows{false};
    double* reports = nullptr;   // For each row and experiment, if they are wanted.
    std::function<void()> poll;  // Called now and then. It may throw.
    // Writes the inputs that only the caller knows, for a time.
    std::function<void(double, std::span<double>)> signal;
  };

  virtual ~Integrator() = default;
  virtual Sizes sizes() const = 0;

  // Values that an experiment does not reach are NaN. No row depends on the other groups.
  virtual void integrate(Rows points, double* values, const Request& request) const = 0;
};

}  // namespace revoada
