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
  // Reads `bounds` and `start`, as (low, high) pairs, and optionally `x0`, `integer`
  // and `noisy`.
  Domain(const Settings& settings, const RowKernels& kernels);

  const Space& space() const { return space_; }
  size_t variables() const { return lower_.size(); }
  bool all_fixed() const { return free_.empty(); }

  // Clips the candidates in place and returns them as the user's function must see them.
  Rows decode(Matrix& candidates);

  // The decoded candidates, and then the point of the starting box nearest the origin.
  Rows with_anchor(Rows candidates);

  // Puts a row of the space at the places of the free variables, and takes it from there.
  void scatter(const double* from, double* to) const;
  void gather(const double* from, double* to) const;

  // Replaces the user's starting points, for a method that has not begun.
  void start_from(const Matrix& points) { space_.seeds = points; }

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
