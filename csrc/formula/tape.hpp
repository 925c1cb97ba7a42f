// Formulas as straight-line code over vector registers. Python parses them and writes the code.
#pragma once

#include "core/settings.hpp"
#include "simd/transpose.hpp"

namespace revoada::REVOADA_ISA {

// A bank of registers holds the inputs, the constants and the temporaries for one vector of points.
// Each instruction runs on several banks, which spreads the cost of decoding it and hides latency.
class Tape {
 public:
  static constexpr size_t most_banks = 4;

  explicit Tape(const Settings& settings);

  size_t inputs() const { return inputs_; }
  size_t outputs() const { return outputs_.size(); }
  size_t bank_size() const { return bank_size_; }
  static size_t banks_for(size_t rows) { return std::min(most_banks, (rows + lanes - 1) / lanes); }

  // Needed once: running the code changes neither the constants nor the inputs.
  void load_constants(Vec* registers, size_t banks) const;

  // Sets the first inputs from the rows that begin at `first`, and returns the banks that they
  // fill.
  size_t load_rows(Rows points, size_t first, Vec* registers) const {
    const size_t banks = banks_for(points.count - first);
    for (size_t k = 0; k < banks; ++k)
      gather_lanes(points, first + k * lanes, registers + k * bank_size_);
    return banks;
  }

  void run(Vec* registers, size_t banks) const;

  Vec output(const Vec* registers, size_t bank, size_t which = 0) const {
    return registers[bank * bank_size_ + outputs_[which]];
  }

 private:
  struct Instruction {
    std::uint32_t operation, result, a, b;
  };

  size_t inputs_, bank_size_;
  std::vector<double> constants_;
  std::vector<Instruction> code_;
  std::vector<size_t> outputs_;
};

}  // namespace revoada::REVOADA_ISA
