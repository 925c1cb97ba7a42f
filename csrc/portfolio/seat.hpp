// A place where `auto` runs one search after another, and how each kind of search is set up there.
#pragma once

#include "portfolio/scheduler.hpp"

namespace revoada::REVOADA_ISA {

class Seat {
 public:
  // All of these must outlive it.
  Seat(const Setup& setup, MakeMethod* make_lshade, Situation& situation, Scheduler& scheduler);

  // Of the search under way, or of the next one.
  void ask(Matrix& batch);

  // `share_new` is that of the rows that were really evaluated.
  void tell(const Matrix& batch, Scores scores, std::span<const Reading> readings,
            double share_new = 1.0);

  const Search& search() const { return *searches_[engine_]; }
  void note_larger_budget();
  void archive(Archive archive, size_t awaited);

 private:
  enum Engine : size_t {
    by_axes,
    by_gradient,
    by_limits,
    by_cma,
    by_differences,
    by_probe,
    by_star,
    by_model,
    by_surrogate,
    engine_count
  };

  // Each engine is made when it is first needed.
  std::unique_ptr<Search> make(Engine engine) const;
  template <class Kept = Search>
  Kept& switch_to(Engine engine) {
    if (!searches_[engine_ = engine]) searches_[engine] = make(engine);
    return running<Kept>();
  }
  template <class Kept>
  Kept& running() {
    return static_cast<Kept&>(*searches_[engine_]);
  }

  bool must_yield();
  void settle();
  void begin(Kind kind);
  void begin_descent(const double* point, const Score& rival);
  void begin_cma(const double* mean, double step, double size, const Score& rival);
  void begin_wide_cma();
  void begin_narrow_cma();
  void begin_along_constraints();
  void begin_differential();
  void begin_axes();
  void begin_surrogate();
  const double* hop_point();
  const double* integer_neighbour(size_t turn);
  size_t allowed(double size, double least, size_t copies) const;

  const Setup& setup_;
  MakeMethod* make_lshade_;
  Situation& situation_;
  Scheduler& scheduler_;
  const Space& space_;
  const double n_;
  Site& restart_;

  std::array<std::unique_ptr<Search>, engine_count> searches_;
  Engine engine_ = by_differences;
  Job job_;
  bool busy_ = false;
};

}  // namespace revoada::REVOADA_ISA
