// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "selection/search/peak_search.h"
#include "selection/search/search_state.h"
#include "selection/transform/comb_transform.h"

#include <gnuradio/slm/codebook.h>

namespace gr::slm {

/*!
 * Class III SLM at full speed: a comb_transform makes the four comb signals, and pruned_search
 * chooses among their shifted sums. plain_class3.cc has the same steps in a form that is easy to
 * read.
 */
class comb_search final : public peak_search
{
public:
    comb_search(codebook::sptr book, int oversample);

    float load(const gr_complex* symbol) override;
    search_outcome run(float energy, float good_enough) override;
    void synthesize(int index, int interpolation, gr_complex* samples) override;

    //! The loaded symbol's candidate with the least energy above the power `level`. `energy` is
    //! what `load` returned.
    int least_excess(float energy, float level);

private:
    codebook::sptr d_book;
    comb_planes::shape d_shape;
    std::unique_ptr<comb_transform> d_transform;
    volk::vector<float> d_planes;
    search_state d_state;
    std::vector<int> d_shortlist;
    std::vector<comb_planes::runs> d_shortlist_runs;
};

} // namespace gr::slm
