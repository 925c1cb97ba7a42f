// The plant that a horizon observer follows: its flow from sample to sample, and its outputs.
#pragma once

#include "dynamics/model.hpp"
#include "observers/node.hpp"

namespace revoada::REVOADA_ISA {

// The flow is an ODE over a unit of time. Its parameters are the state at the start, the inputs at
// both ends, the time at the start, and the span. So one call integrates all of a window's spans.
class Plant {
 public:
  Plant(const Settings& settings, const Settings& flow, const Settings& rough_flow);

  // Sets the `end` of the stale nodes but the last, and with `linearize` its base and its slopes.
  void carry(Nodes nodes, bool linearize);
  // Likewise for the misfits. Linearizing these makes a node fresh.
  void measure(Nodes nodes, bool linearize);

  // For many states at once, and roughly: adds their weighted squared misfits to `costs`...
  void add_misfits(const Node& node, Rows states, double* costs);
  // ...and takes those whose cost is finite to the next sample.
  void carry_draws(const Node& from, const Node& to, Rows states, const double* costs,
                   Matrix& ends);

  void keep_in_bounds(double* x) const;
  void poll() const {
    if (request.poll) request.poll();
  }

  const HorizonEstimator::Sizes sizes;
  const double tolerance;
  const std::vector<double> noise, disturbance;  // Variances, by output and by state.
  const std::vector<double> spread;              // How far off a state may be when it is lost.
  Box bounds;
  Integrator::Request request;

 private:
  double* add_trajectory(const double* x, const Node& from, const Node& to);
  void integrate(const OdeModel& model, size_t group);
  double nudge(const Node& node, size_t state) const;
  void load_lane(size_t lane, const double* x, const Node& node);
  double tape_result(size_t which, size_t lane) const;
  double misfit(const Node& node, size_t output, size_t lane) const;

  const OdeModel flow_, rough_flow_;
  const Tape outputs_;  // From the state, the inputs and the time to the outputs and their slopes.
  std::vector<std::pair<size_t, size_t>> slope_places_;
  const std::vector<double> is_angle_;
  Matrix starts_;
  std::vector<double> ends_;
  AlignedVector<Register> registers_;
};

}  // namespace revoada::REVOADA_ISA
