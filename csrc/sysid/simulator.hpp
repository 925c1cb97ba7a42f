// What Python needs from a NARMAX model.
#pragma once

#include "core/matrix.hpp"

namespace revoada {

// Signals with a row per sample. `known` rows of outputs start the model; a prediction needs all.
struct Signals {
  const double *u, *y;
  size_t samples, known;
};

class Simulator {
 public:
  struct Sizes {
    size_t inputs, outputs, parameters, lag;
  };

  virtual ~Simulator() = default;
  virtual Sizes sizes() const = 0;

  // A free run, or one-step predictions. `out` has a row per sample, and begins with the known
  // ones.
  virtual void run(const double* theta, Signals record, bool predicting, double* out) const = 0;

  // The derivatives of that run, with a row for each later sample and output.
  virtual void sensitivities(const double* theta, Signals record, bool predicting,
                             const double* run, double* out) const = 0;

  // Predicts samples `first` to `end` from the outputs and residuals `horizon` samples earlier.
  virtual void ahead(const double* theta, Signals record, const double* residuals, size_t horizon,
                     size_t first, size_t end, double* out) const = 0;
};

}  // namespace revoada
