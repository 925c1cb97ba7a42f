#include "formula/assembler.hpp"

#include <algorithm>
#include <limits>
#include <numeric>

namespace revoada::REVOADA_ISA {
namespace {

class Assembler {
  using Id = std::uint32_t;

  struct Value {
    Operation operation = Operation::count;  // That of an input or a constant.
    Finish finish = Finish::none;
    std::uint16_t table = 0;
    std::uint8_t arity = 0;
    std::array<Id, 3> operands{};
    Id uses = 0, depth = 0, place = 0;
    bool ready = false;

    std::span<Id> read() { return {operands.data(), arity}; }
  };

 public:
  Assembler(size_t inputs, size_t constants)
      : inputs_(inputs), leaves_(inputs + constants), values_(leaves_) {
    for (Id id = 0; id < leaves_; ++id) {
      values_[id].place = id < inputs ? id * Id{register_vectors} : id - static_cast<Id>(inputs);
      values_[id].ready = true;
    }
    assembly_.registers = std::max<size_t>(padded(inputs), 1);
  }

  void add_step(const double* numbers, size_t tables) {
    Value step;
    step.operation = static_cast<Operation>(index_below(numbers[0], size_t(Operation::count)));
    step.arity = static_cast<std::uint8_t>(arity_of(step.operation));
    for (size_t j = 0; j < step.arity; ++j)
      step.operands[j] = index_below(numbers[1 + j], values_.size());
    step.table = static_cast<std::uint16_t>(index_below(numbers[4], std::min(tables, most_tables)));
    for (Id operand : step.read()) ++values_[operand].uses;
    values_.push_back(step);
  }

  Assembly finish(std::span<const double> wanted) {
    std::vector<Id> outputs;
    for (double output : wanted) outputs.push_back(index_below(output, values_.size()));
    for (Id output : outputs) ++values_[output].uses;
    for (size_t id = leaves_; id < values_.size(); ++id) fuse(values_[id]);
    list_readers();
    for (Id output : outputs) compute(output);
    for (Id output : outputs)
      assembly_.outputs.push_back(is_constant(output) ? filled(output) : values_[output].place);
    return std::move(assembly_);
  }

 private:
  static constexpr size_t most_tables = std::numeric_limits<std::uint16_t>::max();

  bool is_constant(Id id) const { return id >= inputs_ && id < leaves_; }
  static bool is_arithmetic(const Value& x) {
    return x.operation >= Operation::add && x.operation <= Operation::multiply;
  }

  // A sum, difference or product takes in one that nothing else reads.
  void fuse(Value& outer) {
    if (!is_arithmetic(outer)) return;
    auto& [a, b, c] = outer.operands;
    if (outer.operation != Operation::subtract && is_constant(a)) std::swap(a, b);
    const bool adds = outer.operation == Operation::add;
    const bool multiplies = outer.operation == Operation::multiply;
    for (const bool second : {true, false}) {
      Value& inner = values_[second ? b : a];
      const Id other = second ? a : b;
      const bool squares = multiplies && a == b;
      if (!is_arithmetic(inner) || inner.uses != (squares ? 2u : 1u)) continue;
      if (inner.finish == Finish::square && adds) {
        outer.finish = Finish::square_plus_c;
      } else if (inner.finish != Finish::none) {
        continue;
      } else if (multiplies) {
        outer.finish = squares ? Finish::square : Finish::times_c;
      } else {
        outer.finish = adds ? Finish::plus_c : second ? Finish::c_minus : Finish::minus_c;
      }
      outer.operation = inner.operation;
      outer.operands = {inner.operands[0], inner.operands[1], other};
      outer.arity = squares ? 2 : 3;
      inner.arity = 0;
      return;
    }
  }

  void list_readers() {
    first_reader_.assign(values_.size() + 2, 0);
    for (Value& value : values_) {
      for (Id operand : value.read()) {
        ++first_reader_[operand + 2];
        value.depth = std::max(value.depth, values_[operand].depth + 1);
      }
    }
    std::partial_sum(first_reader_.begin(), first_reader_.end(), first_reader_.begin());
    readers_.resize(first_reader_.back());
    for (Id id = 0; id < values_.size(); ++id) {
      for (Id operand : values_[id].read()) readers_[first_reader_[operand + 1]++] = id;
    }
  }

  // Depth first, and the deepest operand first, so that few values wait in registers.
  void compute(Id output) {
    for (std::vector<Id> path{output}; !path.empty();) {
      Value& value = values_[path.back()];
      const Value* deepest = nullptr;
      for (Id operand : value.read()) {
        const Value& x = values_[operand];
        if (!x.ready && (!deepest || x.depth > deepest->depth)) deepest = &x;
      }
      if (deepest) {
        path.push_back(static_cast<Id>(deepest - values_.data()));
        continue;
      }
      if (!value.ready) emit_with_followers(path.back());
      path.pop_back();
    }
  }

  // A step that frees a register goes as soon as it can. So a running maximum keeps up with the
  // simulation that it reads, instead of leaving every sample in a register until the end.
  void emit_with_followers(Id first) {
    const auto call_readers = [&](Id id) {
      followers_.insert(followers_.end(), readers_.begin() + first_reader_[id],
                        readers_.begin() + first_reader_[id + 1]);
    };
    for (followers_ = {first}; !followers_.empty();) {
      const Id id = followers_.back();
      followers_.pop_back();
      Value& value = values_[id];
      if (value.ready || (id != first && !frees_a_register(value))) continue;
      emit(value);
      call_readers(id);
      for (Id operand : value.read()) {
        if (operand >= leaves_ && values_[operand].uses == 1) call_readers(operand);
      }
    }
  }

  bool frees_a_register(Value& value) {
    const auto operands = value.read();
    return std::ranges::all_of(operands, [&](Id x) { return values_[x].ready; }) &&
           std::ranges::any_of(operands, [&](Id x) {
             return x >= leaves_ && values_[x].uses == std::ranges::count(operands, x);
           });
  }

  void emit(Value& value) {
    std::array<Id, 3> places{};
    unsigned constants = 0;
    for (size_t j = 0; j < value.arity; ++j) {
      places[j] = values_[value.operands[j]].place;
      constants |= unsigned{is_constant(value.operands[j])} << j;
    }
    std::array<Id, 3> borrowed;
    size_t count = 0;
    for (size_t j = 0; !kernels_for(value.operation, value.finish, constants).whole; ++j) {
      if (is_constant(value.operands[j])) borrowed[count++] = places[j] = filled(value.operands[j]);
      constants &= ~(1u << j);
    }
    free_.insert(free_.end(), borrowed.begin(), borrowed.begin() + count);
    for (Id operand : value.read()) {
      if (--values_[operand].uses == 0 && operand >= leaves_)
        free_.push_back(values_[operand].place);
    }
    value.place =
        append(kernels_for(value.operation, value.finish, constants), places, value.table);
    value.ready = true;
  }

  // A register that holds a constant, for a kernel that cannot take it as an operand.
  Id filled(Id constant) {
    return append(kernels_for(Operation::copy, Finish::none, 1), {values_[constant].place}, 0);
  }

  // Returns the place of the result.
  Id append(KernelPair kernels, std::array<Id, 3> operands, std::uint16_t table) {
    std::vector<Kernel>& known = assembly_.whole;
    const auto kernel =
        static_cast<std::uint16_t>(std::ranges::find(known, kernels.whole) - known.begin());
    if (kernel == known.size()) {
      known.push_back(kernels.whole);
      assembly_.partial.push_back(kernels.partial);
    }
    if (free_.empty()) free_.push_back(static_cast<Id>(assembly_.registers++ * register_vectors));
    assembly_.code.push_back({kernel, table, free_.back(), operands});
    free_.pop_back();
    return assembly_.code.back().result;
  }

  const size_t inputs_, leaves_;
  std::vector<Value> values_;
  std::vector<Id> first_reader_, readers_, followers_, free_;
  Assembly assembly_;
};

}  // namespace

Assembly assemble(size_t inputs, size_t constants, size_t tables, std::span<const double> steps,
                  std::span<const double> outputs) {
  Assembler assembler(inputs, constants);
  for (size_t i = 0; i + 5 <= steps.size(); i += 5) assembler.add_step(&steps[i], tables);
  return assembler.finish(outputs);
}

}  // namespace revoada::REVOADA_ISA
