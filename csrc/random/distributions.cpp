// Distributions as sources, each truncated to [0, 1).
#include "random/sources.hpp"
#include "random/uniform.hpp"
#include "simd/math.hpp"

namespace revoada::REVOADA_ISA {
namespace {

// Inverts the distribution function between its values at 0 and at 1, so nothing is rejected.
template <class Quantile>
class Truncated final : public Source {
 public:
  Truncated(const Settings& settings, const Key& key, Quantile quantile)
      : uniform_(key),
        below_(settings.number("mass_below")),
        inside_(settings.number("mass_inside")),
        location_(settings.number("location")),
        scale_(settings.number("scale")),
        quantile_(quantile) {}

  void fill(double* out, size_t count) override {
    uniform_.fill(out, count);
    assign(out, count, [&](size_t j) {
      const Vec standard = quantile_(fma(load(out + j), inside_, below_));
      return clip(fma(standard, scale_, location_), 0.0, just_below_one);
    });
  }

  void archive(Archive& archive) override { uniform_.archive(archive); }

 private:
  Uniform uniform_;
  double below_, inside_, location_, scale_;
  Quantile quantile_;
};

// X / (X + Y) for gamma variates X and Y, in logarithms so that small shapes do not underflow.
class Beta final : public Source {
 public:
  Beta(const Settings& settings, const Key& key)
      : uniform_(key), a_(settings.number("a")), b_(settings.number("b")) {}

  void fill(double* out, size_t count) override {
    for (size_t i = 0; i < count; i += block) {
      const Block x = log_gammas(a_), y = log_gammas(b_);
      assign(out + i, block, [&](size_t j) {
        return clip(1.0 / (1.0 + exp(load(&y[j]) - load(&x[j]))), 0.0, just_below_one);
      });
    }
  }

  void archive(Archive& archive) override { uniform_.archive(archive); }

 private:
  using Block = std::array<double, block>;

  Block uniforms() {
    Block u;
    uniform_.fill(u.data(), block);
    return u;
  }

  // Marsaglia and Tsang (2000) for shape + 1, times U^(1/shape). NaN marks a place still empty.
  Block log_gammas(double shape) {
    const double d = shape + 2.0 / 3.0, c = 1.0 / std::sqrt(9.0 * d);
    Block result;
    result.fill(not_a_number);
    // Nearly every try is accepted. The limit only guards against a generator restored to zeros.
    for (int tries = 0; tries < 100; ++tries) {
      const Block first = uniforms(), second = uniforms();
      assign(result.data(), block, [&](size_t j) {
        const Vec x = normal_quantile(load(&first[j])), root = fma(c, x, 1.0);
        const Vec v = root * square(root), log_v = log(v), earlier = load(&result[j]);
        const Mask accepted = log(load(&second[j])) < fma(0.5 * x, x, d * (1.0 - v + log_v));
        return select(xsimd::isnan(earlier) & accepted, log_v, earlier);
      });
      if (std::none_of(result.begin(), result.end(), [](double v) { return std::isnan(v); })) break;
    }
    const Block boost = uniforms();
    const Vec log_d = log(Vec(d));
    assign(result.data(), block,
           [&](size_t j) { return load(&result[j]) + log_d + log(1.0 - load(&boost[j])) / shape; });
    return result;
  }

  Uniform uniform_;
  double a_, b_;
};

}  // namespace

std::unique_ptr<Source> make_source(const Settings& settings, const Key& key) {
  if (!settings.has("kind") || settings.text("kind") == "Uniform") {
    if (settings.has("halves")) return std::make_unique<Xoshiro<2>>(key);
    return std::make_unique<Uniform>(key);
  }
  const auto truncated = [&](auto quantile) {
    return std::make_unique<Truncated<decltype(quantile)>>(settings, key, quantile);
  };
  const std::string& kind = settings.text("kind");
  if (kind == "Beta") return std::make_unique<Beta>(settings, key);
  if (kind == "Gaussian") return truncated([](Vec p) { return normal_quantile(p); });
  if (kind == "Exponential") return truncated([](Vec p) { return -xsimd::log1p(-p); });
  if (kind == "Rayleigh") return truncated([](Vec p) { return sqrt(-2.0 * xsimd::log1p(-p)); });
  if (kind == "Levy")
    return truncated([](Vec p) { return 1.0 / square(normal_quantile(0.5 * p)); });
  if (kind == "Cauchy") return truncated([](Vec p) { return cauchy_quantile(p); });
  if (auto source = make_chaotic_source(settings, key)) return source;
  throw std::invalid_argument("unknown source '" + kind + "'");
}

}  // namespace revoada::REVOADA_ISA
