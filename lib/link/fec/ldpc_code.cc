// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/fec/ldpc_code.h"

#include "link/fec/ldpc_tables.h"

#include <algorithm>
#include <sstream>

namespace gr::slm::ldpc {
namespace {

void add(const uint8_t* bits, int count, uint8_t* sum)
{
    std::transform(bits, bits + count, sum, sum, std::bit_xor<uint8_t>());
}

void add_shifted(const uint8_t* bits, int shift, int count, uint8_t* sum)
{
    add(bits + shift, count - shift, sum);
    add(bits, shift, sum + count - shift);
}

} // namespace

const code& code::of(fec rate, int length)
{
    static const std::vector<code> all = [] {
        std::vector<code> codes;
        codes.reserve(base_matrices.size());
        for (size_t n = 0; n < base_matrices.size(); ++n) {
            codes.push_back(code(base_matrices[n], lengths[n % lengths.size()] / columns));
        }
        return codes;
    }();
    const int row = static_cast<int>(rate) - static_cast<int>(fec::ldpc12);
    return all.at(row * lengths.size() + length / lengths[0] - 1);
}

code::code(const char* matrix, int block) : d_block(block)
{
    std::istringstream entries(matrix);
    std::string entry;
    for (int n = 0; entries >> entry; ++n) {
        d_rows.resize(n / columns + 1);
        if (entry != "-") {
            d_rows.back().push_back({n % columns, std::stoi(entry), 0, 0});
            d_lowest_shifts[n % columns] = std::stoi(entry);
        }
    }
    std::array<int, columns> last = d_lowest_shifts;
    for (std::vector<edge>& row : d_rows) {
        for (edge& each : row) {
            each.from_last = (each.shift - last[each.column] + block) % block;
            each.from_lowest = (each.shift - d_lowest_shifts[each.column] + block) % block;
            last[each.column] = each.shift;
        }
    }
}

/*!
 * In the sum of all rows every parity block cancels but the first. Each row then gives the next
 * block, as the later ones lie on two diagonals.
 */
void code::encode(uint8_t* word) const
{
    const int first = message_bits() / d_block;
    uint8_t* parity = word + message_bits();
    std::fill_n(parity, parity_bits(), 0);
    for (size_t row = 0; row < d_rows.size(); ++row) {
        // A row's sum waits where its parity block will be. The last row has none of its own.
        uint8_t* sum = row + 1 < d_rows.size() ? parity + (row + 1) * d_block : parity;
        for (const edge& each : d_rows[row]) {
            if (each.column < first) {
                add_shifted(word + each.column * d_block, each.shift, d_block, sum);
            }
        }
    }
    for (size_t row = 1; row < d_rows.size(); ++row) {
        add(parity + row * d_block, d_block, parity);
    }
    for (size_t row = 0; row + 1 < d_rows.size(); ++row) {
        const int own = first + static_cast<int>(row) + 1;
        for (const edge& each : d_rows[row]) {
            if (each.column >= first && each.column < own) {
                add_shifted(word + each.column * d_block, each.shift, d_block,
                            word + own * d_block);
            }
        }
    }
}

} // namespace gr::slm::ldpc
