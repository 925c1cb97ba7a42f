#include "formula/tape.hpp"

#include <numbers>

#include "core/score.hpp"
#include "simd/math.hpp"

namespace revoada::REVOADA_ISA {
namespace {

// In the order of OPERATIONS in _formula/graph.py.
// clang-format off
enum class Operation : std::uint32_t {
  add, subtract, multiply, divide, power, min, max, atan2,
  negate, abs, sign, floor, ceil, round, sqrt, exp, expm1, log, log1p, log2, log10,
  sin, cos, tan, asin, acos, atan, sinh, cosh, tanh, erf, count
};
// clang-format on

Vec nan_where_either(Vec a, Vec b, Vec otherwise) {
  return select(xsimd::isnan(a) | xsimd::isnan(b), not_a_number, otherwise);
}

// The vector formula where it holds, and the C library's special cases elsewhere.
template <class Function>
Vec unless(Mask special, Vec usual, Vec a, Vec b, Function function) {
  if (xsimd::none(special)) return usual;
  std::array<double, lanes> left, right;
  store(left.data(), a);
  store(right.data(), b);
  for (size_t lane = 0; lane < lanes; ++lane) left[lane] = function(left[lane], right[lane]);
  return select(special, load(left.data()), usual);
}

// The nearest number with only the leading `Bits` bits (Veltkamp's splitting).
template <int Bits>
Vec shortened(Vec x) {
  const Vec scaled = x * (static_cast<double>(std::int64_t{1} << (53 - Bits)) + 1.0);
  return scaled - (scaled - x);
}

// exp and log give about 13 digits. A power that a double may hold exactly goes to the C library:
// one with a whole exponent, a root of a square, or one that comes out nearly short.
Vec any_power(Vec a, Vec b) {
  const Vec exponent = b * log(a), power = exp(exponent);
  const Mask out_of_range = !(abs(exponent) < 690.0);
  Mask special = out_of_range | (abs(power - shortened<28>(power)) < 0x1p-41 * power);
  if (const Mask dyadic = 32.0 * b == floor(32.0 * b); xsimd::any(dyadic)) {
    const Vec root = sqrt(a);
    special = special | (b == floor(b)) | (dyadic & (root == shortened<27>(root)));
  }
  return unless(special, power, a, b, [](double x, double y) { return std::pow(x, y); });
}

// Likewise for a logarithm that comes out nearly whole.
template <class Function>
Vec log_in_base(Vec a, double log_of_base, Function function) {
  const Vec usual = log(a) / log_of_base;
  return unless(abs(usual - nearbyint(usual)) < 1e-12, usual, a, a,
                [=](double x, double) { return function(x); });
}

Vec log2(Vec a) {
  return log_in_base(a, std::numbers::ln2, [](double x) { return std::log2(x); });
}
Vec log10(Vec a) {
  return log_in_base(a, std::numbers::ln10, [](double x) { return std::log10(x); });
}

Vec any_atan2(Vec y, Vec x) {
  const Mask ordinary = (abs(x * y) > 0.0) & (abs(x * y) < infinity);
  return unless(!ordinary, xsimd::atan2(y, x), y, x,
                [](double a, double b) { return std::atan2(a, b); });
}

Vec sign(Vec a) { return select(a > 0.0, 1.0, select(a < 0.0, -1.0, a)); }

Vec tan(Vec a) {
  const SineCosine both = sincos(a);
  return both.sin / both.cos;
}

}  // namespace

Tape::Tape(const Settings& settings)
    : inputs_(settings.count("inputs")),
      bank_size_(settings.count("registers")),
      constants_(settings.numbers("constants")) {
  const auto index = [](double number, size_t limit) {
    if (!(number >= 0.0 && number < static_cast<double>(limit)))
      throw std::invalid_argument("the tape is malformed");
    return static_cast<std::uint32_t>(number);
  };
  index(static_cast<double>(padded(inputs_) + constants_.size()), bank_size_ + 1);
  const std::vector<double>& code = settings.numbers("code");
  for (size_t i = 0; i + 4 <= code.size(); i += 4) {
    code_.push_back({index(code[i], static_cast<size_t>(Operation::count)),
                     index(code[i + 1], bank_size_), index(code[i + 2], bank_size_),
                     index(code[i + 3], bank_size_)});
  }
  for (double output : settings.numbers("outputs")) outputs_.push_back(index(output, bank_size_));
}

void Tape::load_constants(Vec* registers, size_t banks) const {
  for (size_t k = 0; k < banks; ++k) {
    std::copy(constants_.begin(), constants_.end(), registers + k * bank_size_ + padded(inputs_));
  }
}

void Tape::run(Vec* registers, size_t banks) const {
  const size_t stride = bank_size_;
  Vec* const end = registers + banks * stride;
  for (const Instruction step : code_) {
    const auto binary = [=](auto function) {
      for (Vec* r = registers; r != end; r += stride)
        r[step.result] = function(r[step.a], r[step.b]);
    };
    const auto unary = [=](auto function) {
      for (Vec* r = registers; r != end; r += stride) r[step.result] = function(r[step.a]);
    };
    // clang-format off
    switch (static_cast<Operation>(step.operation)) {
      case Operation::add:      binary([](Vec a, Vec b) { return a + b; }); break;
      case Operation::subtract: binary([](Vec a, Vec b) { return a - b; }); break;
      case Operation::multiply: binary([](Vec a, Vec b) { return a * b; }); break;
      case Operation::divide:   binary([](Vec a, Vec b) { return a / b; }); break;
      case Operation::power:    binary(any_power); break;
      case Operation::min:      binary([](Vec a, Vec b) { return nan_where_either(a, b, min(a, b)); }); break;
      case Operation::max:      binary([](Vec a, Vec b) { return nan_where_either(a, b, max(a, b)); }); break;
      case Operation::atan2:    binary(any_atan2); break;
      case Operation::negate:   unary([](Vec a) { return -a; }); break;
      case Operation::abs:      unary([](Vec a) { return abs(a); }); break;
      case Operation::sign:     unary([](Vec a) { return sign(a); }); break;
      case Operation::floor:    unary([](Vec a) { return floor(a); }); break;
      case Operation::ceil:     unary([](Vec a) { return xsimd::ceil(a); }); break;
      case Operation::round:    unary([](Vec a) { return nearbyint(a); }); break;
      case Operation::sqrt:     unary([](Vec a) { return sqrt(a); }); break;
      case Operation::exp:      unary([](Vec a) { return exp(a); }); break;
      case Operation::expm1:    unary([](Vec a) { return xsimd::expm1(a); }); break;
      case Operation::log:      unary([](Vec a) { return log(a); }); break;
      case Operation::log1p:    unary([](Vec a) { return xsimd::log1p(a); }); break;
      case Operation::log2:     unary([](Vec a) { return log2(a); }); break;
      case Operation::log10:    unary([](Vec a) { return log10(a); }); break;
      case Operation::sin:      unary([](Vec a) { return sin(a); }); break;
      case Operation::cos:      unary([](Vec a) { return cos(a); }); break;
      case Operation::tan:      unary([](Vec a) { return tan(a); }); break;
      case Operation::asin:     unary([](Vec a) { return xsimd::asin(a); }); break;
      case Operation::acos:     unary([](Vec a) { return xsimd::acos(a); }); break;
      case Operation::atan:     unary([](Vec a) { return xsimd::atan(a); }); break;
      case Operation::sinh:     unary([](Vec a) { return xsimd::sinh(a); }); break;
      case Operation::cosh:     unary([](Vec a) { return xsimd::cosh(a); }); break;
      case Operation::tanh:     unary([](Vec a) { return xsimd::tanh(a); }); break;
      case Operation::erf:      unary([](Vec a) { return xsimd::erf(a); }); break;
      case Operation::count:    break;
    }
    // clang-format on
  }
}

}  // namespace revoada::REVOADA_ISA
