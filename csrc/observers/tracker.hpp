// Inverts a map sample after sample, by a short search around the last answer.
#pragma once

#include "run/method.hpp"

namespace revoada {

class Tracker {
 public:
  virtual ~Tracker() = default;

  virtual size_t states() const = 0;
  virtual size_t data_size() const = 0;

  // Moves `state` to the best that it finds for this sample's data, and returns the residual.
  virtual double update(const double* data, double* state) = 0;
};

}  // namespace revoada
