"""scikit-learn's checks of an estimator, less those that take weights for repeats."""

from sklearn.utils.estimator_checks import check_estimator

NO_REPEATS = "A weight is a precision or a number of trials, as in R, so the number of rows stays."


def check_with_weights_as_in_r(estimator):
    check_estimator(
        estimator,
        expected_failed_checks={"check_sample_weight_equivalence_on_dense_data": NO_REPEATS},
    )
