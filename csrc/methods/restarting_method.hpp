// The base of methods that sample the starting box once and then run one search after another.
#pragma once

#include "methods/population_method.hpp"
#include "searches/search.hpp"

namespace revoada::REVOADA_ISA {

class RestartingMethod : public Method {
 public:
  void ask(double progress) final {
    if (evaluations_ == 0) return open();
    progress_ = progress;
    if (!searching_ || search().finished() || cut_short()) {
      begin_search();
      searching_ = true;
      search_evaluations_ = search_batches_ = 0;
      search_best_ = {};
    }
    search().ask(batch_);
    awaited_ = batch_.rows();
  }

  void tell(Scores scores) final {
    if (evaluations_ == 0) copy_row(best_.point.data(), batch_[0], dimension_);
    best_.consider(batch_, scores);
    evaluations_ += scores.size();
    for (const Score& score : scores) infeasible_ += !score.feasible();
    if (!searching_)
      feasible_set_thin_ = infeasible_ > 0 && infeasible_ + space_.seeds.rows() >= scores.size();
    if (searching_) {
      search().tell(batch_, scores);
      search_evaluations_ += scores.size();
      ++search_batches_;
      search_best_ = std::min(search_best_, scores[best_index(scores)]);
    }
    std::swap(latest_.points, batch_);
    latest_.scores.assign(scores.begin(), scores.end());
    awaited_ = 0;
  }

  Matrix& batch() final { return batch_; }
  const Population& population() const final { return latest_; }

  void archive(Archive& archive) final {
    archive.list("batch", batch_);
    latest_.archive(archive.section("population"));
    best_.archive(archive.section("best"), dimension_);
    archive.field("evaluations", evaluations_);
    archive.field("infeasible", infeasible_);
    archive.field("feasible_set_thin", feasible_set_thin_);
    archive.field("progress", progress_);
    archive.field("searching", searching_);
    archive.field("search_evaluations", search_evaluations_);
    archive.field("search_batches", search_batches_);
    archive.field("search_best", search_best_);
    archive.field("awaited", awaited_);
    archive.require(awaited_ == 0 || awaited_ == batch_.rows(), "awaited");
    archive.require(searching_ || evaluations_ == latest_.size(), "population");
    if (awaited_ == 0) batch_.resize(0);
    archive_state(archive);
    if (searching_) search().archive(archive.section("search"), awaited_);
  }

 protected:
  explicit RestartingMethod(const Setup& setup)
      : space_(setup.space),
        dimension_(setup.space.dimension),
        first_size_(setup.options.count("population")),
        init_(setup.sites["init"]),
        restart_(setup.sites["restart"]),
        best_(dimension_),
        latest_{Matrix(0, dimension_), {}},
        budget_(setup.budget),
        batch_(first_size_, dimension_),
        random_point_(make_buffer(dimension_)) {}

  // Accounts for the search that has ended, if any, and starts the next.
  virtual void begin_search() = 0;
  virtual Search& search() = 0;
  virtual bool cut_short() const { return false; }
  virtual void archive_state(Archive& archive) = 0;

  double* random_point() {
    draw_in_box(init_, space_.start, random_point_.data(), dimension_);
    return random_point_.data();
  }

  // Exact under a budget of evaluations; under the others, projected from the pace so far.
  double evaluations_left() const {
    const double spent = evaluations_spent();
    return std::min(budget_.max_evals - spent, 1.0 + spent * (1.0 - progress_) / progress_);
  }

  double evaluations_spent() const { return static_cast<double>(budget_.evaluations); }

  bool constraints_matter() const { return 10 * infeasible_ > evaluations_; }

  // The largest population that a restart may take.
  size_t largest_population() const {
    return std::max(first_size_, std::min<size_t>(1 << 13, (1 << 21) / padded(dimension_)));
  }

  const Space& space_;
  const size_t dimension_, first_size_;
  Site &init_, &restart_;
  Sample best_;
  Population latest_;  // The last batch told.
  bool searching_ = false;
  bool feasible_set_thin_ = false;  // No point drawn for the opening was feasible.
  size_t evaluations_ = 0, search_evaluations_ = 0, search_batches_ = 0;
  Score search_best_;

 private:
  void open() {
    batch_.resize(first_size_);
    for (size_t i = 0; i < first_size_; ++i) {
      batch_.set_row(i, i < space_.seeds.rows() ? space_.seeds[i] : random_point());
    }
    awaited_ = first_size_;
  }

  const Budget budget_;
  double progress_ = 0.0;
  Matrix batch_;
  size_t awaited_ = 0, infeasible_ = 0;
  Buffer random_point_;
};

}  // namespace revoada::REVOADA_ISA
