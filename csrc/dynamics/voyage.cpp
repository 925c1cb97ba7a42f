#include "dynamics/voyage.hpp"

#include <bit>

#include "dynamics/dormand_prince.hpp"

namespace revoada::REVOADA_ISA {
namespace {

// Bolder factors save steps, and have more of them rejected.
constexpr double step_safety = 0.9, least_step_factor = 0.1, most_step_factor = 6.0;
constexpr double step_stretch = 1.05;  // A step that nearly reaches a stop goes all the way.

// A trajectory turns stiff after so many more stiff steps than others. A Rosenbrock step costs
// several explicit ones, so only those count that are much shorter than the way between two stops.
constexpr double stiff_steps_to_turn = 5, stiff_steps_between_stops = 3, easing_of_stiffness = 0.25;

constexpr size_t work_between_polls = 50'000;  // In entries of the Jacobian, times steps.

template <class Visit>
REVOADA_INLINE void each_lane_of(std::uint32_t set, Visit visit) {
  for (; set; set &= set - 1) visit(static_cast<size_t>(std::countr_zero(set)));
}

size_t room_for_tapes(const OdeModel& model) {
  return std::max(
      {model.rates.room(), model.outputs.room(), model.jump.room(), model.jacobian.tape.room()});
}

}  // namespace

Voyage::Voyage(const OdeModel& model, const Integrator::Request& request)
    : now_(model.layout, room_for_tapes(model)),
      model_(model),
      request_(request),
      has_scripts_(request.follows.size() > 1) {
  now_.tolerance = model.tolerance, now_.floor = model.floor;
  for (size_t j = 0; j < model.outputs.outputs(); ++j)
    outputs_.push_back(&now_.result(model.outputs, j));
}

void Voyage::carry(std::vector<Trajectory>& all, bool followers) {
  std::vector<Trajectory*> waiting;
  for (Trajectory& one : all) {
    if (followers ? one.leader && one.leader->ending == Integrator::Ending::reached : !one.leader)
      waiting.push_back(&one);
  }
  if (model_.choice != OdeModel::Choice::only_stiff) {
    DormandPrince method(now_, model_.rates, [this] {
      if (model_.layout.signals > 0) read_signals();
      now_.run(model_.rates);
    });
    travel(method, waiting);
    std::erase_if(waiting, [](const Trajectory* one) { return !one->is_stiff; });
  }
  if (waiting.empty()) return;
  Rosenbrock method(now_, model_.rates, model_.jacobian);
  travel(method, waiting);
}

template <class Method>
void Voyage::travel(Method& method, const std::vector<Trajectory*>& waiting) {
  for (auto next = waiting.begin();;) {
    if (arrived_) serve_stops();
    // From the top down, so that the lane which fills a gap is one that stays.
    for (; leaving_; leaving_ ^= std::bit_floor(leaving_))
      leave(static_cast<size_t>(std::bit_width(leaving_)) - 1, Method::is_explicit);
    while (now_.count < register_numbers && next != waiting.end()) board(**next++);
    if (arrived_ || leaving_) continue;
    if (now_.count == 0) return;

    if (std::exchange(has_changed_, false)) method.forget();
    plan_steps();
    method.attempt();
    judge_steps(method);
    if (request_.poll && steps_to_poll_-- == 0) {
      request_.poll();
      steps_to_poll_ = work_between_polls / (model_.jacobian.pattern.entries() + 50);
    }
  }
}

void Voyage::plan_steps() {
  each_vector(now_.vectors(), [&](size_t k) {
    const Vec left = now_.span[k] - now_.time[k];
    const Mask arrives = step_stretch * now_.wanted[k] >= left;
    now_.step[k] = select(arrives, left, now_.wanted[k]);
    now_.end[k] = select(arrives, now_.span[k], now_.time[k] + now_.wanted[k]);
  });
}

template <class Method>
void Voyage::judge_steps(Method& method) {
  const bool may_turn = model_.choice == OdeModel::Choice::automatic;
  const size_t vectors = now_.vectors(), n = model_.layout.states;
  std::array<Mask, register_vectors> accepts;
  each_vector(vectors,
              [&](size_t k) { accepts[k] = (now_.error[k] <= 1.0) | (now_.is_led[k] != 0.0); });
  for (size_t i = 0; i < n; ++i) {
    Register &x = now_.x[i], &end = now_.probe()[i], &peak = now_.peaks()[i];
    each_vector(vectors, [&](size_t k) {
      const Vec kept = x[k] = select(accepts[k], end[k], x[k]);
      peak[k] = max(peak[k], abs(kept));
    });
  }
  method.keep(accepts);

  LaneSet accepted_lanes = 0, arrived_lanes = 0, leaving_lanes = 0;
  for (size_t k = 0; k < vectors; ++k) {
    const Vec error = now_.error[k], step = now_.step[k];
    const Mask is_led = now_.is_led[k] != 0.0, accepted = accepts[k];
    const Vec time = now_.time[k] = select(accepted, now_.end[k], now_.time[k]);
    const Mask arrived = accepted & (time == now_.span[k]);

    const Vec factor =
        clip(step_safety * Method::shrinking_for(error), least_step_factor, most_step_factor);
    // A step that a stop has cut short says nothing against the longer one.
    const Mask keeps = arrived & (factor > 1.0) & (now_.wanted[k] < infinity);
    const Vec wanted = now_.wanted[k] = max(step * factor, select(keeps, now_.wanted[k], 0.0));
    Mask leaves = (now_.steps_left[k] -= 1.0) < 0.0;
    leaves = leaves | (~accepted & (wanted < fma(2e-16, time, 1e-30 * now_.span[k])));
    if constexpr (Method::is_explicit) {
      const Mask is_stiff =
          method.felt_stiffness(k) & (stiff_steps_between_stops * step < now_.span[k]);
      const Vec change = select(is_stiff, Vec(1.0), -easing_of_stiffness);
      now_.stiff_steps[k] = max(now_.stiff_steps[k] + select(accepted, change, 0.0), 0.0);
      if (may_turn) leaves = leaves | (now_.stiff_steps[k] >= stiff_steps_to_turn);
    }
    const auto lanes_of = [=](Mask mask) { return static_cast<LaneSet>(mask.mask() << k * lanes); };
    accepted_lanes |= lanes_of(accepted);
    arrived_lanes |= lanes_of(arrived);
    leaving_lanes |= lanes_of(leaves & ~is_led);
  }
  const LaneSet in_use = ~LaneSet{0} >> (register_numbers - now_.count);
  arrived_ = arrived_lanes & in_use, leaving_ = leaving_lanes & in_use;
  if (has_scripts_) keep_scripts(accepted_lanes & in_use);
  each_lane_of(arrived_, [&](size_t lane) { ++aboard_[lane]->stop; });
  if (arrived_ && model_.layout.columns > 0) has_changed_ = true;
}

void Voyage::keep_scripts(LaneSet accepted) {
  each_lane_of(accepted, [&](size_t lane) {
    Trajectory& one = *aboard_[lane];
    if (one.leads) one.script.push_back(now_.step.lane(lane));
    if (one.leader) take_cue(lane);
  });
}

void Voyage::take_cue(size_t lane) {
  Trajectory& one = *aboard_[lane];
  const std::vector<double>& script = one.leader->script;
  now_.wanted.lane(lane) = one.cue < script.size() ? script[one.cue++] : 0.0;
  if (now_.wanted.lane(lane) == 0.0) leaving_ |= LaneSet{1} << lane;
}

REVOADA_INLINE const double* Voyage::read_stop(size_t lane) {
  const double* stop = model_.stops[aboard_[lane]->stop];
  now_.span.lane(lane) = stop[OdeModel::span_after];
  Register* columns = &now_.registers[model_.layout.column()];
  for (size_t j = 0; j < model_.layout.columns; ++j)
    columns[j].lane(lane) = stop[OdeModel::first_column + j];
  return stop;
}

void Voyage::board(Trajectory& one) {
  const size_t lane = now_.count++, n = model_.layout.states;
  aboard_[lane] = &one;
  for (size_t j = 0; j < n; ++j) now_.x[j].lane(lane) = one.inputs[j];
  for (size_t j = 0; j < 3 * n + model_.layout.invariants; ++j)
    now_.probe()[j].lane(lane) = one.inputs[j];
  now_.time.lane(lane) = one.time;
  now_.wanted.lane(lane) = one.wanted;
  now_.steps_left.lane(lane) = one.steps_left;
  now_.stiff_steps.lane(lane) = 0.0;
  now_.is_led.lane(lane) = one.leader ? 1.0 : 0.0;
  read_stop(lane);
  if (one.leader) take_cue(lane);
  if (!std::exchange(one.has_begun, true)) arrived_ |= LaneSet{1} << lane;
  has_changed_ = true;
}

// The lanes that have arrived hold their states in the probe too.
void Voyage::serve_stops() {
  LaneSet jumping = 0, sampled = 0;
  each_lane_of(std::exchange(arrived_, 0), [&](size_t lane) {
    const Trajectory& one = *aboard_[lane];
    const double* stop = read_stop(lane);
    now_.time.lane(lane) = 0.0;
    jumping |= LaneSet{stop[OdeModel::is_jump] != 0.0} << lane;
    sampled |= LaneSet{stop[OdeModel::is_sample] != 0.0} << lane;
    leaving_ |= LaneSet{one.stop == one.last_stop} << lane;
  });
  now_.probe_time() = {};
  if (jumping) {
    now_.run(model_.jump);
    for (size_t i = 0; i < model_.layout.states; ++i) {
      each_lane_of(jumping, [&](size_t lane) {
        const double x = now_.x[i].lane(lane) = now_.result(model_.jump, i).lane(lane);
        now_.peaks()[i].lane(lane) = std::max(now_.peaks()[i].lane(lane), std::abs(x));
      });
    }
    now_.probe_here();
    has_changed_ = true;
  }
  if (!sampled) return;
  now_.run(model_.outputs);
  const size_t outputs = model_.outputs.outputs();
  const Register* const* results = outputs_.data();
  each_lane_of(sampled, [&](size_t lane) {
    double* values = std::exchange(aboard_[lane]->values, aboard_[lane]->values + outputs);
    for (size_t j = 0; j < outputs; ++j) values[j] = results[j]->lane(lane);
  });
}

void Voyage::leave(size_t lane, bool was_explicit) {
  using enum Integrator::Ending;
  Trajectory& one = *aboard_[lane];
  const size_t n = model_.layout.states;
  for (size_t j = 0; j < n; ++j)
    one.inputs[j] = now_.x[j].lane(lane), one.inputs[n + j] = now_.peaks()[j].lane(lane);
  one.time = now_.time.lane(lane), one.wanted = now_.wanted.lane(lane);
  const double left = one.steps_left = now_.steps_left.lane(lane);
  one.ending = one.stop == one.last_stop ? reached : left < 0.0 ? out_of_steps : undefined;
  one.is_stiff = was_explicit && one.ending != reached &&
                 (one.leader || (model_.choice == OdeModel::Choice::automatic && left >= 0.0 &&
                                 now_.stiff_steps.lane(lane) >= stiff_steps_to_turn));
  if (one.is_stiff && one.leads) one.script.push_back(0.0);

  now_.move(--now_.count, lane);
  aboard_[lane] = aboard_[now_.count];
  has_changed_ = true;
}

void Voyage::read_signals() {
  std::vector<double> values(model_.layout.signals);
  for (size_t lane = 0; lane < now_.count; ++lane) {
    const double* stop = model_.stops[aboard_[lane]->stop];
    request_.signal(stop[OdeModel::at_time] + now_.probe_time().lane(lane), values);
    for (size_t j = 0; j < values.size(); ++j)
      now_.registers[model_.layout.signal() + j].lane(lane) = values[j];
  }
}

}  // namespace revoada::REVOADA_ISA
