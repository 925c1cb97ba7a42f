// `auto`: a portfolio of searches. It opens with the cheap ones that can settle a problem outright,
// then shares the budget among kinds of restart, favouring the kinds that found the best values.
#include "methods/catalog.hpp"
#include "searches/axis_search.hpp"
#include "searches/cma_search.hpp"
#include "searches/differential_search.hpp"
#include "searches/local_search.hpp"
#include "searches/restarting_method.hpp"

namespace revoada::REVOADA_ISA {
namespace {

class Portfolio final : public RestartingMethod {
 public:
  explicit Portfolio(const Setup& setup)
      : RestartingMethod(setup),
        n_(static_cast<double>(dimension_)),
        axes_(space_),
        local_(space_),
        cma_(setup, dimension_ > 100, true),
        differential_(setup) {}

 private:
  // The arms compete for the budget. The polishes follow a fixed occasion.
  enum Kind : size_t {
    wide_cma,
    narrow_cma,
    descent,
    differential,
    axes,
    hop,
    polish,
    last_polish
  };
  static constexpr size_t arm_count = polish, kind_count = last_polish + 1;

  struct Arm {
    double share;       // Of the budget, relative to the other arms.
    double head_start;  // Evaluations per variable charged in advance, which orders the first runs.
  };
  static constexpr std::array<Arm, arm_count> arms{
      {{2.0, 0}, {1.75, 100}, {1.5, 10}, {0.5, 500}, {0.15, 50}, {2.0, 20}}};

  // Multiplies an arm's share, by how many arms have found clearly better values.
  static double favour(size_t ahead) { return ahead == 0 ? 10.0 : ahead == 1 ? 1.3 : 1.0; }

  struct Record {
    double spent = 0.0;
    size_t runs = 0;
    Score best;
  };

  Search& search() override {
    switch (kind_) {
      case wide_cma:
      case narrow_cma:
        return cma_;
      case differential:
        return differential_;
      case axes:
        return axes_;
      default:
        return along_constraints_ ? static_cast<Search&>(cma_) : local_;
    }
  }

  // Near the end of the budget, an unrefined best point is worth more than the search under way.
  bool cut_short() const override { return kind_ != last_polish && ending(); }

  bool ending() const {
    const double left = evaluations_left(), total = left + static_cast<double>(evaluations_);
    if (records_[last_polish].runs > 0) return false;
    if (constraints_matter()) return left < std::min(0.1 * total, 500 * n_);
    return best_.score < refined_ && left < std::min(0.03 * total, 50 * n_);
  }

  void begin_search() override {
    const Kind previous = kind_;
    const bool improved = best_.score < best_before_;
    if (searching_) settle();
    best_before_ = best_.score;

    if (!searching_) return begin(best_.score.usable() ? axes : wide_cma);
    if (ending()) return begin(last_polish);
    const bool first = records_[polish].runs == 0;
    if ((previous == axes || previous == differential) && (improved || first)) return begin(polish);
    begin(neediest_arm());
  }

  void settle() {
    Record& record = records_[kind_];
    record.spent += static_cast<double>(search_evaluations_);
    ++record.runs;
    if (kind_ == wide_cma) wide_generations_ = static_cast<double>(search_batches_);
    if (kind_ != axes && kind_ != differential && search().finished() && best_.score < best_before_)
      refined_ = best_.score;

    // A search that set out from the best point earns credit only for a real step beyond it.
    if (kind_ >= arm_count) return;
    if (!from_best_ || is_real_gain(best_before_, search_best_))
      record.best = std::min(record.best, search_best_);
  }

  // Real when set against how far the arms' bests lie apart.
  bool is_real_gain(const Score& before, const Score& after) const {
    if (!before.usable() || !after.usable()) return after < before;
    double spread = 0.0;
    for (size_t arm = 0; arm < arm_count; ++arm) {
      if (records_[arm].best.usable() && arm != axes)
        spread = std::max(spread, records_[arm].best.value - before.value);
    }
    return before.value - after.value > 1e-3 * spread + 1e-10 * std::abs(before.value);
  }

  // The arm furthest behind its share.
  Kind neediest_arm() const {
    Kind neediest = wide_cma;
    double least = infinity;
    for (size_t arm = 0; arm < arm_count; ++arm) {
      size_t ahead = 0;
      for (size_t other = 0; other < arm_count; ++other)
        ahead += is_real_gain(records_[arm].best, records_[other].best);
      const double charged = records_[arm].spent + arms[arm].head_start * n_;
      const double load = charged / (arms[arm].share * favour(ahead));
      if (load < least && (arm != axes || best_.score.usable()))
        least = load, neediest = static_cast<Kind>(arm);
    }
    return neediest;
  }

  void begin(Kind kind) {
    kind_ = kind;
    from_best_ = kind != wide_cma && kind != descent && kind != differential;
    const size_t runs = records_[kind].runs;
    along_constraints_ =
        (kind == descent || kind == hop || kind == last_polish) && constraints_matter();
    if (along_constraints_) return begin_along_constraints(runs);
    switch (kind) {
      case wide_cma:
        return begin_wide_cma(runs);
      case narrow_cma:
        return begin_narrow_cma(runs);
      case differential:
        return begin_differential(runs);
      case axes:
        return begin_axes(runs);
      case descent:
        return local_.start(random_point(), best_.score);
      case hop:
        return local_.start(hop_point(), best_.score);
      default:
        return local_.start(best_.point.data(), {});
    }
  }

  double usual_cma_size() const { return 4 + std::floor(3 * std::log(n_)); }

  // The population doubles, but never past what the rest of the budget can bring to an end.
  void begin_wide_cma(size_t runs) {
    double size = 5 * usual_cma_size() * std::pow(2.0, static_cast<double>(runs));
    const double affordable =
        0.9 * evaluations_left() / (runs == 0 ? 15 * n_ + 50 : wide_generations_);
    if (2 * size > affordable) size = affordable;
    const double* mean = restart_.next() < 0.3 ? best_.point.data() : random_point();
    cma_.start(mean, 0.1, allowed(size, usual_cma_size(), 1), best_.score);
    if (thin_) cma_.relax_constraints();
  }

  // Small steps, on a scale drawn from two decades.
  void begin_narrow_cma(size_t runs) {
    from_best_ = runs == 0 || restart_.next() < 0.5;
    const double step = runs == 0 ? 0.01 : 0.02 * std::pow(0.01, restart_.next());
    const double size = usual_cma_size() * (runs == 0 ? 1.0 : std::pow(7.0, restart_.next()));
    cma_.start(from_best_ ? best_.point.data() : random_point(), step, allowed(size, 4, 1),
               from_best_ ? Score{} : best_.score);
    if (thin_) cma_.relax_constraints();
  }

  // Gradient steps stop dead at a constraint, so small runs of CMA-ES stand in for them.
  void begin_along_constraints(size_t runs) {
    const size_t size = allowed(usual_cma_size(), 4, 1);
    if (kind_ == descent) {
      cma_.start(random_point(), 0.2, allowed(2 * usual_cma_size(), 4, 1), best_.score);
    } else if (kind_ == hop) {
      cma_.start(integer_neighbour(runs), 0.1 * std::pow(0.1, restart_.next()), size, best_.score);
    } else {
      cma_.start(best_.point.data(), 1e-4, size, {});
    }
    if (kind_ != descent && std::count(space_.integer.begin(), space_.integer.end(), false) > 0)
      cma_.hold_integers();
    if (kind_ != last_polish && thin_) cma_.relax_constraints();
  }

  // The best point with each integer in turn a step down or up, and then with none moved.
  const double* integer_neighbour(size_t turn) {
    double* point = random_point();
    copy_row(point, best_.point.data(), dimension_);
    const auto integers =
        static_cast<size_t>(std::count(space_.integer.begin(), space_.integer.end(), true));
    const size_t move = turn % (2 * integers + 1);
    for (size_t j = 0, seen = 0; j < dimension_; ++j) {
      if (!space_.integer[j] || seen++ != move / 2) continue;
      point[j] = std::clamp(point[j] + (move % 2 ? 1.0 : -1.0), space_.bounds.lower[j],
                            space_.bounds.upper[j]);
    }
    return point;
  }

  void begin_differential(size_t runs) {
    const double budget = std::min(1000 * n_ * std::pow(2.0, static_cast<double>(runs)),
                                   0.9 * evaluations_left() + 1);
    differential_.start(allowed(budget / (25 * n_ + 30), 8, 2), budget, best_.score);
  }

  void begin_axes(size_t runs) {
    const double longest = 200.0 * static_cast<double>(1 + std::min<size_t>(runs, 3));
    const double rounds = std::clamp(0.7 * evaluations_left() / (n_ + 1), 4.0, longest);
    axes_.start(best_, runs == 0 ? 4 : 30, static_cast<size_t>(rounds));
  }

  // The best point with a few of its variables drawn anew.
  const double* hop_point() {
    double* point = random_point();
    const size_t forced = restart_.index(dimension_);
    for (size_t j = 0; j < dimension_; ++j) {
      if (restart_.next() * n_ >= 0.5 && j != forced) point[j] = best_.point[j];
    }
    return point;
  }

  // A population within the memory limit, for a search that stores `copies` of it.
  size_t allowed(double size, double least, size_t copies) const {
    const auto most = static_cast<double>(largest_population() / copies);
    return static_cast<size_t>(std::max(least, std::min(most, size)));
  }

  void archive_state(Archive& archive) override {
    size_t kind = kind_;
    archive.index("kind", kind, kind_count);
    kind_ = static_cast<Kind>(kind);
    archive.field("best_before", best_before_);
    archive.field("refined", refined_);
    archive.field("from_best", from_best_);
    archive.field("along_constraints", along_constraints_);
    archive.field("wide_generations", wide_generations_);
    for (size_t k = 0; k < kind_count; ++k) {
      Archive section = archive.section("record" + std::to_string(k));
      section.field("spent", records_[k].spent);
      section.field("runs", records_[k].runs);
      section.field("best", records_[k].best);
    }
  }

  const double n_;
  AxisSearch axes_;
  LocalSearch local_;
  CmaSearch cma_;
  DifferentialSearch differential_;
  std::array<Record, kind_count> records_;
  Kind kind_ = axes;
  Score best_before_, refined_;
  bool from_best_ = false, along_constraints_ = false;
  double wide_generations_ = 0.0;
};

}  // namespace

std::unique_ptr<Method> make_portfolio(const Setup& setup) {
  return std::make_unique<Portfolio>(setup);
}

}  // namespace revoada::REVOADA_ISA
