// When `auto` hands a weighted sum of the objectives to a single-objective search, and which sum.
#pragma once

#include "fronts/elite.hpp"
#include "fronts/headway.hpp"
#include "searches/inner_run.hpp"
#include "searches/situation.hpp"

namespace revoada::REVOADA_ISA {

class WeightedSums {
 public:
  WeightedSums(const Setup& setup, MakeMethod* make_search, const Situation& situation, const Elite& elite);

  bool is_running() const { return is_running_; }

  // Between batches. It ends a search that is finished, and says so.
  bool end_if_finished();
  void begin_if_due();

  void ask(Matrix& batch) { search_.ask(batch); }
  void note_readings(std::span<const Reading> readings) { search_.note_readings(readings); }
  void tell(const Matrix& batch, Rows values, Scores scores);

  void archive(Archive archive, size_t awaited);

 private:
  double budget() const;
  double length(double share) const;
  size_t opening_sums() const;
  bool is_due();
  bool elite_has_slowed();
  Score standing_of_elite();
  Score weighted(const double* values, Score score) const;

  const Situation& situation_;
  const Elite& elite_;
  const size_t objectives_;
  const double n_;
  Site& draws_;

  InnerRun search_;
  bool is_running_ = false;
  size_t begun_ = 0;
  double spent_ = 0.0, spent_later_ = 0.0;  // On all sums, and on those after the opening ones.
  std::vector<double> weights_;
  Frame frame_;  // In which the weights apply.
  std::vector<Score> sums_;

  // Of the stretch over which the elite's progress is being watched.
  Headway headway_;
  Score stretch_standing_;
  double stretch_end_ = 0.0;
};

}  // namespace revoada::REVOADA_ISA
