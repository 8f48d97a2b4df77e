// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"
#include "blocks/link/pacing.h"
#include "blocks/link/pdu_pieces.h"
#include "link/rx/count/packet_account.h"

#include <isa-l/erasure_code.h>

namespace gr::slm::bindings {

namespace {

// ISA-L's matrices over GF(256), for transfer/erasure.py.
using gf_matrix = py::array_t<uint8_t, py::array::c_style>;
//! ISA-L makes a table for each coefficient.
constexpr size_t table_bytes = 32;

int extent(const gf_matrix& matrix, int axis)
{
    if (matrix.ndim() != 2 || matrix.size() == 0 ||
        matrix.size() > std::numeric_limits<int>::max()) {
        throw py::value_error("a matrix must have rows and columns, and under 2^31 elements");
    }
    return static_cast<int>(matrix.shape(axis));
}

//! ISA-L does not declare its inputs const.
uint8_t* row_of(const gf_matrix& matrix, int row)
{
    return const_cast<uint8_t*>(matrix.data(row));
}

gf_matrix gf_product(const gf_matrix& left, const gf_matrix& right)
{
    const int rows = extent(left, 0);
    const int inner = extent(left, 1);
    const int columns = extent(right, 1);
    if (extent(right, 0) != inner) {
        throw py::value_error("the left matrix must have as many columns as the right has rows");
    }
    gf_matrix product({rows, columns});
    std::vector<uint8_t*> inputs(inner);
    std::vector<uint8_t*> outputs(rows);
    for (int row = 0; row < inner; ++row) {
        inputs[row] = row_of(right, row);
    }
    for (int row = 0; row < rows; ++row) {
        outputs[row] = product.mutable_data(row);
    }
    uint8_t* coefficients = row_of(left, 0);
    std::vector<uint8_t> tables(table_bytes * left.size());
    {
        const py::gil_scoped_release unlocked;
        ec_init_tables(inner, rows, coefficients, tables.data());
        ec_encode_data(columns, inner, rows, tables.data(), inputs.data(), outputs.data());
    }
    return product;
}

//! Gauss-Jordan elimination on ISA-L's vector kernel. Its gf_invert_matrix works byte by byte, and
//! would take about as long as a large group's packets take to arrive.
std::optional<gf_matrix> gf_inverse(const gf_matrix& matrix)
{
    const int size = extent(matrix, 0);
    if (extent(matrix, 1) != size) {
        throw py::value_error("only a square matrix has an inverse");
    }
    // The matrix, with an identity beside it.
    const int width = 2 * size;
    std::vector<uint8_t> elements(2 * matrix.size());
    std::vector<uint8_t*> rows(size);
    for (int row = 0; row < size; ++row) {
        rows[row] = &elements[static_cast<size_t>(row) * width];
        std::copy_n(matrix.data(row), size, rows[row]);
        rows[row][size + row] = 1;
    }
    std::vector<uint8_t> factors(size);
    std::vector<uint8_t> tables(table_bytes * size);
    for (int column = 0; column < size; ++column) {
        const auto found = std::find_if(rows.begin() + column, rows.end(),
                                        [column](const uint8_t* row) { return row[column] != 0; });
        if (found == rows.end()) {
            return std::nullopt;
        }
        std::swap(rows[column], *found);
        std::vector<uint8_t> pivot(rows[column], rows[column] + width);
        const uint8_t scale = gf_inv(pivot[column]);
        for (int row = 0; row < size; ++row) {
            factors[row] = gf_mul(rows[row][column], scale);
        }
        // Adding (scale + 1) times itself scales the pivot's own row.
        factors[column] = scale ^ 1;
        ec_init_tables(1, size, factors.data(), tables.data());
        ec_encode_data_update(width, 1, size, 0, tables.data(), pivot.data(), rows.data());
    }
    gf_matrix inverse({size, size});
    for (int row = 0; row < size; ++row) {
        std::copy_n(rows[row] + size, size, inverse.mutable_data(row));
    }
    return inverse;
}

//! The generator of the longest Reed-Solomon code for `pieces`: an identity, then Cauchy rows.
gf_matrix gf_generator(uint8_t pieces)
{
    constexpr int rows = 256;
    gf_matrix generator({rows, int{pieces}});
    gf_gen_cauchy1_matrix(generator.mutable_data(), rows, pieces);
    return generator;
}

} // namespace

void bind_transfer(py::module_& module)
{
    using namespace py::literals;

    module.def("hears_from_a_radio_feed", &hears_from_a_radio_feed);
    module.def("bursts_for_pdu", &pdu_pieces::count_for);
    module.def("gf_product", &gf_product);
    module.def("gf_inverse", &gf_inverse);
    module.def("gf_generator", &gf_generator);
    py::class_<packet_account>(module, "packet_account")
        .def(py::init<int64_t, int64_t>())
        .def("add",
             [](packet_account& account, int64_t number, std::optional<int64_t> time,
                uint32_t signature, bool intact) {
                 return account.add({number, time, signature, intact}) !=
                        packet_account::verdict::repeat;
             })
        .def("totals", [](const packet_account& account) {
            const packet_totals sums = account.totals();
            return py::dict("packets"_a = sums.sent, "intact"_a = sums.intact,
                            "damaged"_a = sums.damaged, "before_first"_a = sums.before_first,
                            "after_last"_a = sums.after_last, "repeated"_a = sums.repeated);
        });
}

} // namespace gr::slm::bindings
