// The states at a run of recent samples, fitted by Gauss-Newton steps with multiple shooting. A
// prior stands for all the earlier samples: the arrival cost of Rao, Rawlings and Mayne (2003).
#pragma once

#include "observers/smoother.hpp"

namespace revoada::REVOADA_ISA {

class Window {
 public:
  // With `keeps_past`, the nodes that leave are kept for `reopen`.
  Window(Plant& plant, const Belief& prior, bool keeps_past);

  Nodes nodes() { return Nodes(all_).subspan(first_, end_ - first_); }
  Node& last() { return all_[end_ - 1]; }
  const Smoother& smoother() const { return smoother_; }

  // Its state is the prediction from the last one's.
  void append(const double* sample);
  // The oldest samples go into the prior.
  void shorten_to(size_t length);
  // Brings back the first `length` nodes that there ever were, and drops the later ones.
  void reopen(size_t length);
  void stop_keeping_past();

  // Solves the linear model without moving. False if the plant is not finite at the estimates.
  bool foresee();
  // Goes on from `foresee`. It gives up as soon as it comes near the `known` states, if any.
  void descend(size_t most_steps, const Matrix* known = nullptr);
  void fit(size_t most_steps, const Matrix* known = nullptr);
  void smooth_deviations() { smoother_.smooth_deviations(nodes(), prior); }

  // Each node's state and pull, in two rows.
  void save(Matrix& estimates);
  void restore(const Matrix& estimates);

  Belief prior;
  double cost = infinity;  // The weighted sum of squares.

 private:
  void linearize();
  void move(double share);
  double merit();
  double bend();
  bool is_near(const Matrix& known);

  Plant& plant_;
  const size_t n_;
  bool keeps_past_;
  Belief first_prior_;
  Smoother smoother_;
  std::vector<Node> all_;  // Those from the end on are spare.
  size_t first_ = 0, end_ = 0;
  Buffer row_;
};

}  // namespace revoada::REVOADA_ISA
