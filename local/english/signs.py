"""The signs and Greek letters that the shipped model writes, and their names in LaTeX."""

import string
import unicodedata

# A row is a character, then its names in CROHME and Detexify.
_NAMES = r"""
→ \rightarrow \longrightarrow
← \leftarrow \longleftarrow
↔ \leftrightarrow \longleftrightarrow
⇒ \Rightarrow \Longrightarrow
⇐ \Leftarrow
⇔ \Leftrightarrow \Longleftrightarrow
↑ \uparrow
↓ \downarrow
↳ \hookrightarrow
• \bullet \textbullet
± \pm
× \times
· \cdot
÷ \div
≤ \leq
≥ \geq
≠ \neq
≈ \approx
≡ \equiv
∈ \in
∉ \notin
⊂ \subset
∪ \cup
∩ \cap
∅ \emptyset \varnothing
∀ \forall
∃ \exists
∞ \infty
∂ \partial
° \textdegree
§ \S \textsection
€ \texteuro
£ \pounds \textsterling
¿ \textquestiondown
¡ \textexclamdown
ß \ss
æ \ae
Æ \AE
œ \oe
Œ \OE
α \alpha
β \beta
γ \gamma
δ \delta
ε \epsilon \varepsilon
ζ \zeta
η \eta
θ \theta \vartheta
κ \kappa
λ \lambda
μ \mu
ν \nu
ξ \xi
π \pi
ρ \rho \varrho
σ \sigma
τ \tau
φ \phi \varphi
χ \chi
ψ \psi
ω \omega
Γ \Gamma
Δ \Delta
Θ \Theta
Λ \Lambda
Π \Pi
Σ \Sigma \sum
Φ \Phi
Ψ \Psi
Ω \Omega
< \lt \textless
> \gt \textgreater
{ \{
} \}
& \&
% \%
# \#
~ \sim
"""
LATEX = {name: sign for sign, *names in map(str.split, _NAMES.strip().splitlines()) for name in names}
SIGNS = frozenset(LATEX.values())
GREEK = "".join(sorted(sign for sign in SIGNS if "Α" <= sign <= "ω"))

_TONES = ("", "\u0300", "\u0301", "\u0303", "\u0309", "\u0323")
_VIETNAMESE = "đ" + "".join(
    unicodedata.normalize("NFC", vowel + tone) for vowel in "aăâeêioôơuưy" for tone in _TONES
)
_ACCENTED = "äçëîïñöûüÿ" + _VIETNAMESE
LETTERS = frozenset(string.ascii_letters + _ACCENTED + _ACCENTED.upper())
ALPHABET = LETTERS | SIGNS | frozenset(string.digits + string.punctuation + " ")
