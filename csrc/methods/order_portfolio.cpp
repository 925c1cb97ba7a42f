// `auto` on a space of permutations alone.
#include "methods/catalog.hpp"
#include "methods/restarting_method.hpp"
#include "searches/order_search.hpp"

namespace revoada::REVOADA_ISA {
namespace {

class OrderPortfolio final : public RestartingMethod {
 public:
  explicit OrderPortfolio(const Setup& setup)
      : RestartingMethod(setup), search_(setup, setup.options.count("min_batch")) {}

  bool mid_generation() const override { return in_generation_ > 0; }

 private:
  void note_opening(const Matrix&, Scores) override { search_.start(situation_.best); }

  void propose(Matrix& batch) override {
    search_.warmth = 1.0 - situation_.progress;
    search_.ask(batch);
  }

  void update(const Matrix& batch, Scores scores) override {
    search_.tell(batch, scores);
    in_generation_ += scores.size();
    if (in_generation_ >= situation_.space.dimension) in_generation_ = 0;
  }

  void archive_state(Archive& archive, size_t awaited) override {
    archive.field("in_generation", in_generation_);
    search_.archive(archive.section("search"), awaited);
  }

  OrderSearch search_;
  size_t in_generation_ = 0;  // Its evaluations so far.
};

}  // namespace

std::unique_ptr<Method> make_order_portfolio(const Setup& setup) {
  return std::make_unique<OrderPortfolio>(setup);
}

}  // namespace revoada::REVOADA_ISA
