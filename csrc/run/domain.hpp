// Translates between the user's variables and the space that a method searches.
#pragma once

#include "run/method.hpp"

namespace revoada {

// The run's own vector work, supplied for the instruction set in use.
struct RowKernels {
  void (*clip)(Matrix& points, const Box& bounds);
  double (*inertia)(Rows points);
};

class Domain {
 public:
  // Reads `bounds` and `start`, as (low, high) pairs, and optionally `x0` and `integer`.
  Domain(const Settings& settings, const RowKernels& kernels);

  const Space& space() const { return space_; }
  size_t variables() const { return lower_.size(); }
  bool all_fixed() const { return free_.empty(); }

  // Clips the candidates in place and returns them as the user's function must see them.
  Rows decode(Matrix& candidates);

  // Puts a row of the space at the places of the free variables.
  void scatter(const double* from, double* to) const;
  Matrix decoded_copy(const Matrix& points) const;

 private:
  void decode_row(const double* from, double* to) const;

  RowKernels kernels_;
  std::vector<double> lower_, upper_;
  std::vector<size_t> free_, integers_;
  Space space_;
  Matrix decoded_;
};

}  // namespace revoada
