// The optimum of a window's linear model: a Kalman filter forwards, and the adjoint recursion of
// Bryson and Frazier backwards (Bierman 1977). It inverts no matrix, so any covariance may be zero.
#pragma once

#include "observers/plant.hpp"

namespace revoada::REVOADA_ISA {

class Smoother {
 public:
  explicit Smoother(const Plant& plant);

  // Sets each node's `step` and `aim`, within the bounds, and its `deviations` and `scales`.
  void solve(Nodes nodes, const Belief& prior);

  // Takes the prior from the first node to the last, through the samples of all but the last.
  void absorb(Nodes nodes, Belief& prior);

  // Sets each node's `deviations` to those that all the samples leave.
  void smooth_deviations(Nodes nodes, const Belief& prior);

  // At the last node. The bounds have no part in these: a state that rests on one is not certain.
  Matrix covariance;
  double surprise = 0.0;                 // The normalized square of the innovation.
  std::vector<double> output_surprises;  // That of each output alone.

 private:
  void start(const Node& first, const Belief& prior);
  void filter(Nodes nodes, const Belief& prior, bool holding);
  void take_outputs(const Node& node);
  void take_bounds(const Node& node);
  void update(const double* slopes, double misfit, double variance);
  void predict(const Node& from, const Node& to);
  void run_back(Nodes nodes);
  void set_scales(Nodes nodes) const;
  bool choose_held(Nodes nodes) const;
  void transform(const Matrix& by, Matrix& symmetric);
  static void multiply(const Matrix& symmetric, const double* vector, double* product);

  const Plant& plant_;
  const size_t n_;
  Belief now_;  // Its mean is measured from the node's base.
  double squares_ = 0.0;

  // Each scalar update of the filter, and where each node's updates begin.
  Matrix gains_, slopes_;
  std::vector<double> weighted_innovations_, precisions_;
  std::vector<size_t> first_updates_;

  Buffer row_, unit_;
  Matrix product_;
};

}  // namespace revoada::REVOADA_ISA
