"""What the detector decides by. Lengths of time are in dominant periods and evidence in nats, so nothing here depends
on a site's size or frequency. The tests in tests/engine/detect show what goes wrong without each rule.
"""

# Whitening

WHITENING_PERIODS = 1.5
"""Length of the filter: enough to resolve a resonance at half the dominant frequency."""
WHITENING_FLOOR = 3e-3
"""Share of the noise's mean power below which no frequency is raised, so that the stop bands stay shut."""
BAND_OCTAVES = 1.3
"""Width of each band of the STA/LTA: about that of one arrival's spectrum."""

# Triggers

PRECURSOR = 1e-3
"""Motion with less than this share of the power that is about to arrive is that arrival's forerunner, not its onset."""
FAINTEST_TRIGGER = 1.8
"""Nats of surprise. Lower peaks come so often in noise that they add no evidence."""
STRONG_TRIGGER = 10.0
"""Nats of surprise, which Gaussian noise reaches about once in 10,000 periods. Its direction of motion counts."""
CLEAR_TRIGGER = 30.0
"""Nats of surprise at which one receiver's onset is better timed than the array's moveout."""
TRAIN_WEIGHT = 0.6
"""Factor on the long window's surprise, since real noise is less steady over eight periods than over two."""
SHARPER = 3.0
"""Factor by which a later onset in the long window must exceed the first for the rise to be its own."""
CODA_TAIL = 2.5
"""Divisor of the surprise inside a coda, which fluctuates more than Gaussian motion does."""
GAUSSIAN_TAIL = 4.0
"""Nats up to which peaks in real noise are as rare as in Gaussian noise. Beyond, their rate falls as a power."""
RAREST_TRIGGER = 11.0
"""Nats. No receiver can be trusted to make a false trigger less often than once in 60,000 periods."""
ARRIVAL_HEIGHTS = 5.0
"""An arrival's peak is taken to be equally likely anywhere in this many e-folds of rarity."""
ASSUMED_QUIET = 100.0, 1000.0
"""Periods without faint peaks, and without strong ones, that are added to a record. A short one is cut around its
event and overstates their rate."""
RARE_TRIGGERS = 4
"""So many of a receiver's highest triggers may be arrivals, and are not held against the odds of the rest."""
DOMINANCE_PERIODS, DOMINANCE = 12.0, 1.5
"""S is the strongest wave. A trigger that another outdoes by this factor of power, within so many periods, is likelier
a conversion to P that runs ahead of it."""

# Association

EVIDENCE = 14.0
"""Nats that an event must reach for each source tried. A million periods of noise do so about once, or less."""
EVIDENCE_A_RECEIVER = 3.5
"""Nats that a receiver gives a modest event. A handful of receivers is asked for no more."""
FAINT = 1.3
"""The multiple of the threshold that noise, once in a long while, reaches too."""
CANDIDATE_SIGMAS = 4.0, 1.0
"""Standard deviations by which a peak of the stack must exceed the mean moveout, and the best one at a usual time, to
be worth a fit."""
RIVAL = 0.6
"""Share of a peak's height at which another, within an event's duration, may be the same arrivals under other names."""
MOVEOUT_ERROR = 0.035
"""Share of the travel time by which a model that was not calibrated misses: finer moveouts would lose events."""
COARSEST_MOVEOUT = 4.0
"""Multiple of that by which a source may differ from the nearest moveout, before a fit from there may lose its way."""
FINEST_SCATTER = 0.3
"""Periods by which triggers scatter about the true onset."""
FINEST_SHARE = 0.01, 0.02
"""Shares of the P travel time by which P and S miss any model that is not exact. Fitted closer, noise is selected."""
WIDEST_SCATTER, WIDEST_SHARE = 1.5, 0.04
"""Periods, and share of the travel time, to the larger of which the scatter may grow before any trigger fits."""
SLOWNESS_ERROR = 0.05
"""Standard error of the P and S slowness, as a fraction, that a trial source may use."""
OVERSHOOT = 0.25
"""Share of the volume's size by which a trial source may leave it, so that an event outside keeps its names."""
ORTHOGONAL = 0.45
"""Cosine below which P and S move at right angles. By chance two motions do so as often."""
CLOUD_SHARE = 0.7
"""The share of events expected among the run's others. One elsewhere loses only 1.2 nats by it."""
CLOUD_WIDTH = 0.04
"""Share of the travel time within which two moveouts are neighbours."""
IN_CLOUD = 0.5
"""Nats from the cloud with which a source counts as one of its own."""
NAMING_PRIOR = 2.0
"""Further times that the cloud counts between rival names. Neighbouring receivers repeat each other's evidence."""
RINGING_PERIODS = 4.0
"""After an arrival, for which its receiver's triggers belong to it."""

# Picking

PHASE_EVIDENCE = 6.0
"""Nats from one phase, below which its triggers are taken for chance."""
ONSET_TEMPERATURE = 4.0
"""Divisor of an onset's log-likelihood. Real arrivals grow over several swings, not in one step of variance."""
ONSET_EVIDENCE, EXPECTED_ONSET = 3.0, 1.5
"""Nats, after that, for an onset that stands by itself, and for one where the other receivers predict it."""
ONSET_SIGMA = 0.1, 0.25
"""Periods by which even clear P and S onsets differ between pickers. S begins inside the coda of P."""
OTHER_COMPONENTS = 0.3
"""At the surface, the weight of the horizontals for P and of the vertical for S."""
ALIKE = 0.12
"""Share of a waveform that the stack may leave unexplained. Beyond it, a match errs as much as an onset does."""
CLEAR_SNR = 2.5
"""Rms over that of the noise, from which a waveform's difference from the stack can be measured."""
CONFIRMED, FOUND = 9.0, 13.0
"""χ² of the match that confirms a trigger, and that finds an arrival within a half-cycle of where it should be."""
WIDEST_SEARCH = 2.0
"""Periods of standard error beyond which a predicted time is no guide, unless S − P is six times that error."""
STRAY_PERIODS = 10.0, 4.0
"""How far off the moveout a clear P and S may be. S has less room, since the coda of P is full of onsets."""
STRAY_SHARE = 0.2
"""The same for P as a share of its travel time, since a model errs more on long paths."""
MOTION_PERIODS = 1.5
"""After an onset, over which its direction is measured where the waveforms are unlike."""
TURNED = 0.85
"""Cosine between two motions, below which they are different arrivals."""
P_PREFERENCE = 3.0
"""Nats for a lone arrival being P, as from explosions and on vertical geophones. It turns to three times as many for S
where the run's events show both phases, since S is then the stronger."""
ONE_AZIMUTH = 20.0
"""Degrees within which the azimuths of P agree along a vertical string."""
INDEPENDENT_DIRECTIONS = 3
"""Motion changes smoothly across an array under either name, so its directions count as only so many."""
DIRECTION_EVIDENCE = 6.0
"""The most nats that fitting directions give a name. SH fits the P of a source a right angle away, however exactly."""

# Screening

TOO_SLOW = 1.15
"""Multiple of the S slowness along the array that no body wave has."""
RECTILINEAR = 0.58
"""Rectilinearity of arriving motion that a burst of noise stays below."""
FORERUNNER_PERIODS = 10.0
"""Ahead of an event's P, in which a filter or a head wave may put a weak copy of it."""
CODA_PERIODS = 20.0
"""After S, for which a coda lasts at least. It lasts half of S − P if that is longer."""
STILL_RINGING, LONG_CODA = 2.0, 3.0
"""Where a receiver's power is still above the first multiple of its noise, the coda lasts up to the second multiple of
its least length."""
LOUD_CODA = 10.0
"""Multiple of the noise's power at which a coda's own swings make strong triggers on every receiver."""
WIDELY_SEEN = 0.4
"""Share of the receivers on which an event in a coda must show each phase."""
ECHO_PERIODS = 5.0
"""Within which a lone arrival beside an event's P or S is a part of it."""
LOUDEST_REFLECTION = 0.5
"""Share of the direct wave's power that a separate later arrival stays below."""
OVERSHADOWED = 2.0
"""In the coda of an event with so many times its evidence, a detection needs so many times more not to be faint."""
MARGINAL_SCATTER = 0.5
"""Periods of P scatter, beyond the run's usual, that are allowed to an event at the threshold of detection."""
S_DIRECTIONS, S_PICKS = 8, 6
"""Without a P, so many S polarizations that fit, or picks that fit among the run's other events, show a direct S."""
