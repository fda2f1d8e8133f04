"""The works that a report can cite."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Work:
    """An article in the journal `source`. Without a `volume`, `source` says what else it is.

    `authors` are "Surname, Initials", with semicolons between them.
    """

    authors: str
    year: int
    title: str
    source: str
    volume: int | None = None
    number: int | None = None
    pages: str = ""

    @property
    def people(self) -> list[str]:
        return self.authors.split("; ")

    @property
    def surnames(self) -> list[str]:
        return [person.partition(",")[0] for person in self.people]

    @property
    def short_authors(self) -> str:
        if len(self.surnames) > 2:
            return f"{self.surnames[0]} et al."
        return " and ".join(self.surnames)


_ANNALS = "The Annals of Statistics"
_CSDA = "Computational Statistics & Data Analysis"
_ECONOMETRICS = "Journal of Econometrics"
_JASA = "Journal of the American Statistical Association"
_JBES = "Journal of Business & Economic Statistics"
_REVIEW = "The Review of Economics and Statistics"

# fmt: off
_WORKS = (
    Work("Aftab, N.; Chand, S.", 2016,
         "A new heteroskedastic consistent covariance matrix estimator using deviance measure",
         "Pakistan Journal of Statistics and Operations Research", 12, 2, "235–244"),
    Work("Aftab, N.; Chand, S.", 2018,
         "A simulation-based evidence on the improved performance of a new modified leverage "
         "adjusted heteroskedastic consistent covariance matrix estimator in the linear "
         "regression model",
         "Kuwait Journal of Science", 45, 3, "29–38"),
    Work("Atkinson, A. C.; Riani, M.; Torti, F.", 2016,
         "Robust methods for heteroskedastic regression",
         _CSDA, 104, None, "209–222"),
    Work("Bartlett, M. S.", 1937,
         "Properties of sufficiency and statistical tests",
         "Proceedings of the Royal Society of London, Series A", 160, 901, "268–282"),
    Work("Bell, R. M.; McCaffrey, D. F.", 2002,
         "Bias reduction in standard errors for linear regression with multi-stage samples",
         "Survey Methodology", 28, 2, "169–181"),
    Work("Box, G. E. P.; Cox, D. R.", 1964,
         "An analysis of transformations",
         "Journal of the Royal Statistical Society, Series B", 26, 2, "211–252"),
    Work("Cameron, A. C.; Gelbach, J. B.; Miller, D. L.", 2008,
         "Bootstrap-based improvements for inference with clustered errors",
         _REVIEW, 90, 3, "414–427"),
    Work("Cameron, A. C.; Gelbach, J. B.; Miller, D. L.", 2011,
         "Robust inference with multiway clustering",
         _JBES, 29, 2, "238–249"),
    Work("Cook, R. D.", 1977,
         "Detection of influential observation in linear regression",
         "Technometrics", 19, 1, "15–18"),
    Work("Cribari-Neto, F.", 2004,
         "Asymptotic inference under heteroskedasticity of unknown form",
         _CSDA, 45, None, "215–233"),
    Work("Cribari-Neto, F.; da Silva, W. B.", 2011,
         "A new heteroskedasticity-consistent covariance matrix estimator for the linear "
         "regression model",
         "Advances in Statistical Analysis", 95, 2, "129–146"),
    Work("Cribari-Neto, F.; Souza, T. C.; Vasconcellos, K. L. P.", 2007,
         "Inference under heteroskedasticity and leveraged data",
         "Communications in Statistics - Theory and Methods", 36, 10, "1877–1888"),
    Work("Driscoll, J. C.; Kraay, A. C.", 1998,
         "Consistent covariance matrix estimation with spatially dependent panel data",
         _REVIEW, 80, 4, "549–560"),
    Work("Duan, N.", 1983,
         "Smearing estimate: a nonparametric retransformation method",
         _JASA, 78, 383, "605–610"),
    Work("Farrar, T. J.", 2024,
         "skedastic: handling heteroskedasticity in the linear regression model",
         "R package, version 2.0.2"),
    Work("Glejser, H.", 1969,
         "A new test for heteroskedasticity",
         _JASA, 64, 325, "316–323"),
    Work("Harvey, A. C.", 1976,
         "Estimating regression models with multiplicative heteroscedasticity",
         "Econometrica", 44, 3, "461–465"),
    Work("Hausman, J. A.", 1978,
         "Specification tests in econometrics",
         "Econometrica", 46, 6, "1251–1271"),
    Work("Im, K. S.", 2000,
         "Robustifying Glejser test of heteroskedasticity",
         _ECONOMETRICS, 97, None, "179–188"),
    Work("Koenker, R.", 1981,
         "A note on studentizing a test for heteroscedasticity",
         _ECONOMETRICS, 17, None, "107–112"),
    Work("Lazarus, E.; Lewis, D. J.; Stock, J. H.; Watson, M. W.", 2018,
         "HAR inference: recommendations for practice",
         _JBES, 36, 4, "541–559"),
    Work("Li, S.; Zhang, N.; Zhang, X.; Wang, G.", 2017,
         "A new heteroskedasticity-consistent covariance matrix estimator and inference under "
         "heteroskedasticity",
         "Journal of Statistical Computation and Simulation", 87, 1, "198–210"),
    Work("Liang, K.-Y.; Zeger, S. L.", 1986,
         "Longitudinal data analysis using generalized linear models",
         "Biometrika", 73, 1, "13–22"),
    Work("Liu, R. Y.", 1988,
         "Bootstrap procedures under some non-i.i.d. models",
         _ANNALS, 16, 4, "1696–1708"),
    Work("MacKinnon, J. G.; Nielsen, M. Ø.; Webb, M. D.", 2023,
         "Fast and reliable jackknife and bootstrap methods for cluster-robust inference",
         "Journal of Applied Econometrics", 38, 5, "671–694"),
    Work("MacKinnon, J. G.; White, H.", 1985,
         "Some heteroskedasticity-consistent covariance matrix estimators with improved finite "
         "sample properties",
         _ECONOMETRICS, 29, 3, "305–325"),
    Work("Miller, S.; Startz, R.", 2019,
         "Feasible generalized least squares using support vector regression",
         "Economics Letters", 175, None, "28–31"),
    Work("Newey, W. K.; West, K. D.", 1987,
         "A simple, positive semi-definite, heteroskedasticity and autocorrelation consistent "
         "covariance matrix",
         "Econometrica", 55, 3, "703–708"),
    Work("Robinson, P. M.", 1987,
         "Asymptotically efficient estimation in the presence of heteroskedasticity of unknown "
         "form",
         "Econometrica", 55, 4, "875–891"),
    Work("Rocke, D. M.; Lorenzato, S.", 1995,
         "A two-component model for measurement error in analytical chemistry",
         "Technometrics", 37, 2, "176–184"),
    Work("Rogers, W. H.", 1993,
         "Regression standard errors in clustered samples",
         "Stata Technical Bulletin", 13, None, "19–23"),
    Work("Romano, J. P.; Wolf, M.", 2017,
         "Resurrecting weighted least squares",
         _ECONOMETRICS, 197, None, "1–19"),
    Work("Wang, L.; Zhou, X.-H.", 2006,
         "Assessing the adequacy of variance function in heteroscedastic regression models",
         "UW Biostatistics Working Paper Series, Working Paper 299"),
    Work("White, H.", 1980,
         "A heteroskedasticity-consistent covariance matrix estimator and a direct test for "
         "heteroskedasticity",
         "Econometrica", 48, 4, "817–838"),
    Work("Wu, C. F. J.", 1986,
         "Jackknife, bootstrap and other resampling methods in regression analysis",
         _ANNALS, 14, 4, "1261–1295"),
    Work("Yohai, V. J.", 1987,
         "High breakdown-point and high efficiency robust estimates for regression",
         _ANNALS, 15, 2, "642–656"),
    Work("Zheng, J. X.", 1996,
         "A consistent test of functional form via nonparametric estimation techniques",
         _ECONOMETRICS, 75, None, "263–289"),
    Work("Zhou, Q. M.; Song, P. X.-K.; Thompson, M. E.", 2015,
         "Profiling heteroscedasticity in linear regression models",
         "The Canadian Journal of Statistics", 43, 3, "358–377"),
)
# fmt: on

# By the names that templates and stored results use, such as "Lazarus et al. (2018)".
WORKS = {f"{work.short_authors} ({work.year})": work for work in _WORKS}
