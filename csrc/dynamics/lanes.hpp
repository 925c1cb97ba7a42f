// The trajectories that are under way, one in each lane of a tape's registers.
#pragma once

#include <algorithm>
#include <utility>

#include "formula/tape.hpp"

namespace revoada::REVOADA_ISA {

struct Register {
  Vec& operator[](size_t k) { return vectors[k]; }
  const Vec& operator[](size_t k) const { return vectors[k]; }
  double& lane(size_t which) { return reinterpret_cast<double*>(vectors)[which]; }
  double lane(size_t which) const { return reinterpret_cast<const double*>(vectors)[which]; }

  Vec vectors[register_vectors];
};

// A full register's loop is unrolled.
template <class Work>
REVOADA_LOOP void each_vector(size_t vectors, Work work) {
  if (vectors == register_vectors) {
    for (size_t k = 0; k < register_vectors; ++k) work(k);
  } else {
    for (size_t k = 0; k < vectors; ++k) work(k);
  }
}

// All of a model's tapes read the same inputs, so they share their registers.
struct InputLayout {
  static constexpr size_t time = 0, state = 1;
  size_t peak() const { return state + states; }      // The largest that each has been.
  size_t typical() const { return peak() + states; }  // Stands in for a peak that is yet to come.
  size_t invariant() const { return typical() + states; }
  size_t column() const { return invariant() + invariants; }
  size_t signal() const { return column() + columns; }
  size_t count() const { return signal() + signals; }

  size_t states, invariants, columns, signals;
};

// Time counts from a lane's last stop, which keeps short steps exact late in a long record.
struct Lanes {
  Lanes(InputLayout layout, size_t tape_room)
      : layout(layout), x(layout.states), registers(tape_room / register_vectors) {}

  size_t vectors() const { return Tape::vectors_for(count); }

  // Where a method puts the state at which a tape is to run. A step leaves its end there.
  Register* probe() { return &registers[layout.state]; }
  Register& probe_time() { return registers[layout.time]; }
  Register* peaks() { return &registers[layout.peak()]; }

  void run(const Tape& tape) { tape.run(registers[0].vectors, vectors()); }
  const Register& result(const Tape& tape, size_t which) const {
    return *reinterpret_cast<const Register*>(tape.output(registers[0].vectors, which));
  }

  void probe_here() {
    probe_time() = time;
    std::copy(x.begin(), x.end(), probe());
  }

  void move(size_t from, size_t to) {
    const auto carry = [=](Register& values) { values.lane(to) = values.lane(from); };
    for (Register* values : {&time, &span, &wanted, &steps_left, &stiff_steps, &is_led})
      carry(*values);
    std::for_each(x.begin(), x.end(), carry);
    std::for_each_n(registers.begin(), layout.count(), carry);
  }

  // The steps under way.
  Register time{}, step{}, end{}, error{};
  Register span{};         // From the last stop to the next.
  Register wanted{};       // The step that the error suggests.
  Register steps_left{};   // Rejected ones count too.
  Register stiff_steps{};  // How many of late were as long as stability lets them be.
  Register is_led{};       // 1 where the steps are another trajectory's.

  const InputLayout layout;
  size_t count = 0;  // The first so many are in use.
  double tolerance = 0.0, floor = 0.0;
  AlignedVector<Register> x, registers;
};

// Weighs the errors of a step. It holds plain pointers, which stores to vectors cannot change, so
// that loops need not read them again.
class ErrorNorm {
 public:
  explicit ErrorNorm(Lanes& now)
      : start_(now.x.data()),
        end_(now.probe()),
        peaks_(now.peaks()),
        typical_(&now.registers[now.layout.typical()]),
        tolerance_(now.tolerance),
        floor_(now.floor) {}

  // One over the error that a step may make in a state.
  Vec strictness(size_t i, size_t k) const {
    const Vec size = max(abs(start_[i][k]), abs(end_[i][k]));
    return 1.0 / fma(tolerance_, size, fma(floor_, max(peaks_[i][k], typical_[i][k]), 1e-300));
  }

 private:
  const Register *start_, *end_, *peaks_, *typical_;
  const Vec tolerance_, floor_;
};

// The largest of some numbers, or NaN if one is not finite.
class Worst {
 public:
  void take(Vec error) { largest_ = max(largest_, error), sum_ += error; }
  Vec value() const { return fma(0.0, sum_, largest_); }

 private:
  Vec largest_ = 0.0, sum_ = 0.0;
};

// x to the power -(2^-a + 2^-b + ...), within 7%, since a double's bits are nearly its logarithm.
// A NaN counts as huge.
template <int... Shifts>
Vec inverse_root(Vec x) {
  constexpr std::uint64_t one = 0x3FF0'0000'0000'0000;
  const Bits bits = xsimd::bitwise_cast<std::uint64_t>(abs(x));
  return xsimd::bitwise_cast<double>(Bits(one + ((one >> Shifts) + ...)) -
                                     ((bits >> Shifts) + ...));
}

}  // namespace revoada::REVOADA_ISA
