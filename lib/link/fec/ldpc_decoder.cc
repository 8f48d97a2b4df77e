// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/fec/ldpc_decoder.h"

#include <algorithm>
#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "link/fec/ldpc_decoder.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::slm::ldpc::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

using tag = hn::CappedTag<int8_t, 32>;
using vec = hn::Vec<tag>;

// The largest block, in whole vectors.
constexpr int padded = 96;

/*!
 * A column's beliefs lie twice in a row, turned as its last edge needed them. So each edge reads
 * them at an offset and writes them back at none, and nothing is ever rotated.
 */
class decoder
{
public:
    HWY_INLINE decoder(const code& code, const int8_t* beliefs)
        : d_code(code),
          d_block(code.block())
    {
        for (int column = 0; column < columns; ++column) {
            const int8_t* own = beliefs + column * d_block;
            int8_t* twice = d_columns[column];
            std::rotate_copy(own, own + code.lowest_shift(column), own + d_block, twice);
            std::copy_n(twice, d_block, twice + d_block);
        }
    }

    HWY_INLINE void save(int8_t* beliefs) const
    {
        for (int column = 0; column < columns; ++column) {
            const int8_t* first = d_columns[column] + d_block - d_code.lowest_shift(column);
            std::copy_n(first, d_block, beliefs + column * d_block);
        }
    }

    HWY_INLINE bool meets_checks() const
    {
        const tag d;
        for (const std::vector<code::edge>& row : d_code.rows()) {
            for (int lane = 0; lane < d_block; lane += lanes()) {
                vec parity = hn::Zero(d);
                for (const code::edge& each : row) {
                    const int8_t* first = d_columns[each.column] + each.from_lowest;
                    parity = hn::Xor(parity, hn::LoadU(d, first + lane));
                }
                const auto fails =
                    hn::And(hn::Lt(parity, hn::Zero(d)), hn::FirstN(d, d_block - lane));
                if (!hn::AllFalse(d, fails)) {
                    return false;
                }
            }
        }
        return true;
    }

    HWY_INLINE void run_round(bool is_first)
    {
        if (is_first) {
            std::memset(d_told, 0, sizeof(d_told));
        }
        int8_t (*told)[padded] = d_told;
        for (const std::vector<code::edge>& row : d_code.rows()) {
            for (int lane = 0; lane < d_block; lane += lanes()) {
                listen(row, told, lane);
            }
            // From the last lanes down, as the spare ones would overwrite the second copy.
            for (int lane = (d_block - 1) / lanes() * lanes(); lane >= 0; lane -= lanes()) {
                tell(row, told, lane);
            }
            told += row.size();
        }
    }

private:
    static HWY_INLINE int lanes() { return static_cast<int>(hn::Lanes(tag())); }

    HWY_INLINE void
    listen(const std::vector<code::edge>& row, const int8_t (*told)[padded], int lane)
    {
        const tag d;
        vec least = hn::Set(d, surest_belief);
        vec second = least;
        vec parity = hn::Zero(d);
        int8_t (*heard)[padded] = d_heard;
        for (const code::edge& each : row) {
            const vec belief = hn::LoadU(d, d_columns[each.column] + each.from_last + lane);
            const vec own = hn::Max(hn::SaturatedSub(belief, hn::LoadU(d, *told++ + lane)),
                                    hn::Set(d, -surest_belief));
            hn::StoreU(own, d, *heard++ + lane);
            const vec size = hn::Abs(own);
            second = hn::Min(second, hn::Max(least, size));
            least = hn::Min(least, size);
            parity = hn::Xor(parity, own);
        }
        hn::StoreU(least, d, d_least + lane);
        hn::StoreU(second, d, d_second + lane);
        hn::StoreU(parity, d, d_parity + lane);
    }

    static HWY_INLINE vec discounted(vec size)
    {
        const tag d;
        return hn::Min(hn::Max(hn::Sub(size, hn::Set(d, check_offset)), hn::Zero(d)),
                       hn::Set(d, surest_check));
    }

    HWY_INLINE void tell(const std::vector<code::edge>& row, int8_t (*told)[padded], int lane)
    {
        const tag d;
        const int block = d_block;
        const vec least = hn::LoadU(d, d_least + lane);
        const vec parity = hn::LoadU(d, d_parity + lane);
        const vec to_others = discounted(least);
        const vec to_weakest = discounted(hn::LoadU(d, d_second + lane));
        const int8_t (*heard)[padded] = d_heard;
        for (const code::edge& each : row) {
            int8_t* column = d_columns[each.column] + lane;
            const vec own = hn::LoadU(d, *heard++ + lane);
            const vec size = hn::IfThenElse(hn::Eq(hn::Abs(own), least), to_weakest, to_others);
            const vec flip = hn::VecFromMask(d, hn::Lt(hn::Xor(parity, own), hn::Zero(d)));
            const vec message = hn::Sub(hn::Xor(size, flip), flip);
            hn::StoreU(message, d, *told++ + lane);
            const vec belief = hn::SaturatedAdd(own, message);
            hn::StoreU(belief, d, column);
            hn::StoreU(belief, d, column + block);
        }
    }

    const code& d_code;
    const int d_block;
    HWY_ALIGN int8_t d_columns[columns][2 * padded]{};
    HWY_ALIGN int8_t d_told[most_edges][padded];
    HWY_ALIGN int8_t d_heard[most_row_edges][padded];
    HWY_ALIGN int8_t d_least[padded];
    HWY_ALIGN int8_t d_second[padded];
    HWY_ALIGN int8_t d_parity[padded];
};

std::optional<int> decode_word(const code& code, int8_t* beliefs, int most_rounds)
{
    decoder state(code, beliefs);
    int round = 0;
    bool is_word = state.meets_checks();
    for (; !is_word && round < most_rounds; ++round) {
        state.run_round(round == 0);
        is_word = state.meets_checks();
    }
    state.save(beliefs);
    return is_word ? std::optional(round) : std::nullopt;
}

} // namespace gr::slm::ldpc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::slm::ldpc {

HWY_EXPORT(decode_word);

std::optional<int> decode(const code& code, int8_t* beliefs, int most_rounds)
{
    return HWY_DYNAMIC_DISPATCH(decode_word)(code, beliefs, most_rounds);
}

} // namespace gr::slm::ldpc
#endif
