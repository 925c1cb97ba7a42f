// Takes trajectories from stop to stop, each with its own steps. One that ends gives its lane to
// the next that waits, and one that turns stiff waits for the Rosenbrock method.
#pragma once

#include "dynamics/model.hpp"

namespace revoada::REVOADA_ISA {

struct Trajectory {
  double* inputs;  // Those of the tapes, from the states to the invariants, while it is in no lane.
  double* values;  // Where the next sample goes.
  size_t stop, last_stop;
  double time = 0.0, wanted = infinity;
  double steps_left;
  bool has_begun = false, is_stiff = false;
  Integrator::Ending ending = Integrator::Ending::undefined;

  bool leads = false;
  std::vector<double> script;  // A leader's accepted steps, with a zero where it turned stiff.
  const Trajectory* leader = nullptr;
  size_t cue = 0;  // A follower's place in the script.
};

class Voyage {
 public:
  Voyage(const OdeModel& model, const Integrator::Request& request);

  // Either those that follow a leader, or all the others.
  void carry(std::vector<Trajectory>& all, bool followers);

 private:
  using LaneSet = std::uint32_t;
  static_assert(register_numbers == 32);

  template <class Method>
  void travel(Method& method, const std::vector<Trajectory*>& waiting);
  void plan_steps();
  template <class Method>
  void judge_steps(Method& method);
  void keep_scripts(LaneSet accepted);
  void board(Trajectory& trajectory);
  void take_cue(size_t lane);
  inline const double* read_stop(size_t lane);
  void serve_stops();
  void leave(size_t lane, bool was_explicit);
  void read_signals();

  Lanes now_;
  const OdeModel& model_;
  const Integrator::Request& request_;
  std::array<Trajectory*, register_numbers> aboard_{};
  std::vector<const Register*> outputs_;
  LaneSet arrived_ = 0, leaving_ = 0;
  bool has_scripts_ = false, has_changed_ = false;
  size_t steps_to_poll_ = 0;
};

}  // namespace revoada::REVOADA_ISA
