cdef extern from "multi_category.h" nogil:
    ctypedef struct Demand:
        Py_ssize_t K, stride
    Py_ssize_t n_choices(Py_ssize_t n_places)
    Demand* demand_new(Py_ssize_t K, Py_ssize_t n_places)
    void demand_free(Demand* d)
    void demand_set(Demand* d, const double* curvature)
    void demand_slopes(Demand* d, const double* q, double* out)
    void value_choices(Demand* d, const double* net, Py_ssize_t n_places, double* value, double* quantity)
    void subtract_costs(const double* cost, const double* route, const double* distance, Py_ssize_t n_places,
                        double* value)
    double to_probabilities(double* value, Py_ssize_t C)
