// `auto`: a portfolio of searches. It opens with the cheap ones that can settle a problem outright,
// then shares the budget among kinds of restart, favouring the kinds that found the best values.
#include "methods/catalog.hpp"
#include "methods/restarting_method.hpp"
#include "searches/axis_search.hpp"
#include "searches/cma_search.hpp"
#include "searches/differential_search.hpp"
#include "searches/local_search.hpp"

namespace revoada::REVOADA_ISA {
namespace {

// Sizes and budgets that are "per variable" are multiplied by the dimension. Steps are shares of
// the starting box's widths.

// Past this, a full covariance costs more time per evaluation than it saves in evaluations.
constexpr size_t most_variables_for_full_covariance = 100;

// What is kept for the last polish: a share of the budget, up to a cap per variable. More refines
// the answer further, and is taken from the search for a better basin.
struct Reserve {
  double share, per_variable;
};
constexpr Reserve polish_reserve{0.03, 50}, constrained_polish_reserve{0.1, 500};

// Multiply the shares of the arms with the best and the second-best value. Higher ones commit
// sooner to what works, and starve an arm that starts slowly.
constexpr double leader_favour = 10.0, runner_up_favour = 1.3;

// A gain is real if it exceeds these shares of the gap between arms and of the value. With lower
// ones, mere polishing would earn an arm the lead.
constexpr double real_share_of_gap = 1e-3, real_share_of_value = 1e-10;

// A search plans for this share of what is left, so that it can end before the budget does.
constexpr double planned_share = 0.9;

// Wide CMA-ES sees through more ruggedness with a larger population and step, and converges later.
constexpr double wide_size_factor = 5, wide_step = 0.1;
constexpr double wide_chance_from_best = 0.3;  // Higher deepens one funnel; lower finds others.
// The generations that its first run is expected to take.
constexpr double wide_generations_per_variable = 15, wide_least_generations = 50;

// Narrow CMA-ES draws its step and size from these ranges, evenly in the logarithm. Wider ranges
// suit more problems, and waste more runs on each.
constexpr double narrow_first_step = 0.01, narrow_largest_step = 0.02, narrow_step_range = 0.01;
constexpr double narrow_size_range = 7.0, narrow_chance_from_best = 0.5;

// The steps of the CMA-ES runs that follow constraints. A longer one reaches further along a
// constraint, and takes longer to shrink onto it.
constexpr double constrained_descent_step = 0.2, constrained_polish_step = 1e-4;
constexpr double constrained_hop_step = 0.1, constrained_hop_step_range = 0.1;

// L-SHADE's first budget, which then doubles, and the generations that set its population. More
// generations mean fewer members: a surer end, after a thinner search.
constexpr double differential_evaluations_per_variable = 1000;
constexpr double differential_generations_per_variable = 25, differential_least_generations = 30;

// Rounds along the axes. The least are spent before it is known whether the gains add up, so they
// are the loss on a function that is not separable. The most, which grow with each run, bound how
// rugged a separable one may be.
constexpr size_t axes_first_least_rounds = 4, axes_later_least_rounds = 30;
constexpr double axes_rounds_per_run = 200.0, axes_most_rounds = 800.0, axes_planned_share = 0.7;

// How many variables a hop draws anew on average, besides one. More leave a funnel, and keep less.
constexpr double hop_extra_variables = 0.5;

class Portfolio final : public RestartingMethod {
 public:
  explicit Portfolio(const Setup& setup)
      : RestartingMethod(setup),
        n_(static_cast<double>(dimension_)),
        axes_(space_),
        local_(space_),
        cma_(setup, dimension_ > most_variables_for_full_covariance, true),
        differential_(setup, make_lshade) {}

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
  static constexpr std::array<Arm, arm_count> arms{{
      {2.0, 0},     // wide_cma: rugged functions with a trend.
      {1.75, 100},  // narrow_cma: ridges and kinks.
      {1.5, 10},    // descent: smooth functions, and many basins with no trend.
      {0.5, 500},   // differential: slow to pay, so it starts last.
      {0.15, 50},   // axes: separable functions, which show at once.
      {2.0, 20},    // hop: good basins that lie near one another.
  }};

  // Multiplies an arm's share, by how many arms have found clearly better values.
  static double favour(size_t ahead) {
    return ahead == 0 ? leader_favour : ahead == 1 ? runner_up_favour : 1.0;
  }

  // What one kind of search has cost and achieved.
  struct Account {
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
    if (accounts_[last_polish].runs > 0) return false;
    const double left = evaluations_left(), total = left + evaluations_spent();
    const auto within = [&](Reserve reserve) {
      return left < std::min(reserve.share * total, reserve.per_variable * n_);
    };
    if (constraints_matter()) return within(constrained_polish_reserve);
    return best_.score < refined_ && within(polish_reserve);
  }

  void note_larger_budget() override {
    if (kind_ == last_polish) kind_ = polish;
    accounts_[last_polish].runs = 0;
  }

  void begin_search() override {
    const Kind previous = kind_;
    const bool improved = best_.score < best_before_;
    if (searching_) settle();
    best_before_ = best_.score;

    if (!searching_) return begin(best_.score.usable() ? axes : wide_cma);
    if (ending()) return begin(last_polish);
    const bool first = accounts_[polish].runs == 0;
    if ((previous == axes || previous == differential) && (improved || first)) return begin(polish);
    begin(neediest_arm());
  }

  void settle() {
    Account& account = accounts_[kind_];
    account.spent += static_cast<double>(search_evaluations_);
    ++account.runs;
    if (kind_ == wide_cma) wide_generations_ = static_cast<double>(search_batches_);
    if (kind_ != axes && kind_ != differential && search().finished() && best_.score < best_before_)
      refined_ = best_.score;

    // A search that set out from the best point earns credit only for a real step beyond it.
    if (kind_ >= arm_count) return;
    if (!from_best_ || is_real_gain(best_before_, search_best_))
      account.best = std::min(account.best, search_best_);
  }

  // Real when set against how far the arms' bests lie apart.
  bool is_real_gain(const Score& before, const Score& after) const {
    if (!before.usable() || !after.usable()) return after < before;
    double spread = 0.0;
    for (size_t arm = 0; arm < arm_count; ++arm) {
      if (accounts_[arm].best.usable() && arm != axes)
        spread = std::max(spread, accounts_[arm].best.value - before.value);
    }
    return before.value - after.value >
           real_share_of_gap * spread + real_share_of_value * std::abs(before.value);
  }

  // The arm furthest behind its share.
  Kind neediest_arm() const {
    Kind neediest = wide_cma;
    double least = infinity;
    for (size_t arm = 0; arm < arm_count; ++arm) {
      size_t ahead = 0;
      for (size_t other = 0; other < arm_count; ++other)
        ahead += is_real_gain(accounts_[arm].best, accounts_[other].best);
      const double charged = accounts_[arm].spent + arms[arm].head_start * n_;
      const double load = charged / (arms[arm].share * favour(ahead));
      if (load < least && (arm != axes || best_.score.usable()))
        least = load, neediest = static_cast<Kind>(arm);
    }
    return neediest;
  }

  void begin(Kind kind) {
    kind_ = kind;
    from_best_ = kind != wide_cma && kind != descent && kind != differential;
    const size_t runs = accounts_[kind].runs;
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
    double size = wide_size_factor * usual_cma_size() * std::pow(2.0, static_cast<double>(runs));
    const double generations =
        runs == 0 ? wide_generations_per_variable * n_ + wide_least_generations : wide_generations_;
    const double affordable = planned_share * evaluations_left() / generations;
    if (2 * size > affordable) size = affordable;
    const double* mean =
        restart_.next() < wide_chance_from_best ? best_.point.data() : random_point();
    cma_.start(mean, wide_step, allowed(size, usual_cma_size(), 1), best_.score);
    if (feasible_set_thin_) cma_.relax_constraints();
  }

  // Small steps, on a scale drawn from two decades.
  void begin_narrow_cma(size_t runs) {
    from_best_ = runs == 0 || restart_.next() < narrow_chance_from_best;
    const double step = runs == 0
                            ? narrow_first_step
                            : narrow_largest_step * std::pow(narrow_step_range, restart_.next());
    const double size =
        usual_cma_size() * (runs == 0 ? 1.0 : std::pow(narrow_size_range, restart_.next()));
    cma_.start(from_best_ ? best_.point.data() : random_point(), step, allowed(size, 4, 1),
               from_best_ ? Score{} : best_.score);
    if (feasible_set_thin_) cma_.relax_constraints();
  }

  // Gradient steps stop dead at a constraint, so small runs of CMA-ES stand in for them.
  void begin_along_constraints(size_t runs) {
    const size_t size = allowed(usual_cma_size(), 4, 1);
    if (kind_ == descent) {
      cma_.start(random_point(), constrained_descent_step, allowed(2 * usual_cma_size(), 4, 1),
                 best_.score);
    } else if (kind_ == hop) {
      const double step =
          constrained_hop_step * std::pow(constrained_hop_step_range, restart_.next());
      cma_.start(integer_neighbour(runs), step, size, best_.score);
    } else {
      cma_.start(best_.point.data(), constrained_polish_step, size, {});
    }
    if (kind_ != descent && std::count(space_.integer.begin(), space_.integer.end(), false) > 0)
      cma_.hold_integers();
    if (kind_ != last_polish && feasible_set_thin_) cma_.relax_constraints();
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
    const double wanted =
        differential_evaluations_per_variable * n_ * std::pow(2.0, static_cast<double>(runs));
    const double budget = std::min(wanted, planned_share * evaluations_left() + 1);
    const double generations =
        differential_generations_per_variable * n_ + differential_least_generations;
    differential_.start(allowed(budget / generations, 8, 2), budget, best_.score);
  }

  void begin_axes(size_t runs) {
    const double longest =
        std::min(axes_rounds_per_run * static_cast<double>(1 + runs), axes_most_rounds);
    const double affordable = axes_planned_share * evaluations_left() / (n_ + 1);
    const double rounds = std::clamp<double>(affordable, axes_first_least_rounds, longest);
    axes_.start(best_, runs == 0 ? axes_first_least_rounds : axes_later_least_rounds,
                static_cast<size_t>(rounds));
  }

  // The best point with a few of its variables drawn anew.
  const double* hop_point() {
    double* point = random_point();
    const size_t forced = restart_.index(dimension_);
    for (size_t j = 0; j < dimension_; ++j) {
      if (restart_.next() * n_ >= hop_extra_variables && j != forced) point[j] = best_.point[j];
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
      Archive section = archive.section("account" + std::to_string(k));
      section.field("spent", accounts_[k].spent);
      section.field("runs", accounts_[k].runs);
      section.field("best", accounts_[k].best);
    }
  }

  const double n_;
  AxisSearch axes_;
  LocalSearch local_;
  CmaSearch cma_;
  DifferentialSearch differential_;
  std::array<Account, kind_count> accounts_;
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
