# How the synthetic lists of ../meningococcal.yaml are made. Each figure is marked published,
# reconstructed (solved from published results) or assumed.
cases: # reconstructed, as are all the splits
  {DO+CNR+Epibac: 342, DO+CNR: 108, DO+Epibac: 53, CNR+Epibac: 22, DO: 85, CNR: 9, Epibac: 8}
total: 639.8 # recomputed

splits:
  - trait: covered
    counts: {"yes": [342, 29, 53, 22, 54, 3, 8], "no": [0, 79, 0, 0, 31, 6, 0]}
  - trait: group
    among: {covered: "yes"}
    counts:
      B: [223, 16, 33, 12, 26, 2, 3]
      C: [85, 7, 15, 6, 9, 0, 0]
      rare: [34, 6, 3, 4, 3, 1, 1]
      unknown: [0, 0, 2, 0, 16, 0, 4]
  - trait: group
    among: {covered: "no"}
    counts:
      B: [0, 54, 0, 0, 16, 3, 0]
      C: [0, 19, 0, 0, 3, 1, 0]
      rare: [0, 6, 0, 0, 3, 2, 0]
      unknown: [0, 0, 0, 0, 9, 0, 0]
  - trait: zone
    among: {covered: "yes"}
    counts:
      Île-de-France: [43, 3, 7, 1, 4, 2, 1]
      North-west: [68, 6, 8, 5, 16, 1, 1]
      North-east: [99, 9, 13, 8, 14, 0, 3]
      South-east: [92, 8, 16, 4, 15, 0, 1]
      South-west: [40, 3, 9, 4, 5, 0, 2]
  - trait: zone
    among: {covered: "no"}
    counts:
      Île-de-France: [0, 11, 0, 0, 4, 1, 0]
      North-west: [0, 33, 0, 0, 9, 0, 0]
      North-east: [0, 14, 0, 0, 7, 1, 0]
      South-east: [0, 15, 0, 0, 8, 3, 0]
      South-west: [0, 6, 0, 0, 3, 1, 0]
  # The report's two analyses disagree on four ages, so this follows that of all cases.
  - trait: band
    counts:
      infant: [118, 34, 17, 6, 23, 0, 1]
      child: [58, 22, 7, 6, 23, 1, 1]
      young: [72, 24, 15, 5, 17, 3, 0]
      adult: [94, 28, 14, 5, 22, 5, 6]
  - trait: quarter # published, for all lists together
    over: [[DO+CNR+Epibac, DO+CNR, DO+Epibac, CNR+Epibac, DO, CNR, Epibac]]
    counts: {1: [237], 2: [148], 3: [97], 4: [145]}

others: # the numbers are published; their traits are assumed
  - {cells: {DO: 6, CNR: 17}, traits: {department: [971, 972, 974]}}
  - {cells: {Epibac: 2}, traits: {months_active: 3..11}}
  - cells: {DO: 139}
    traits:
      diagnosis: {shares: {clinical: 67, PCR: 58, microscopy: 14}}
      site: ""
      group: {shares: {B: 30, C: 15, unknown: 55}}
  - {cells: {DO: 10}, traits: {site: {shares: {skin: 6, joint: 3, pleura: 1}}}}
  - {cells: {DO+CNR: 5}, traits: {site: joint}}
  - {cells: {DO+CNR: 1}, traits: {date: 2004-12-31}}
  - {cells: {DO+CNR: 9}, traits: {date: 2006-01-01..2006-01-03}}

traits: # assumed
  sex: [M, F]
  covered: {shares: {"yes": 4, "no": 1}}
  group: {shares: {B: 6, C: 3, rare: 1}}
  serogroup:
    by: group
    when: {B: B, C: C, rare: {shares: {W135: 5, Y: 3, non-groupable: 2}}, unknown: ""}
  band: [infant, child, young, adult]
  age: {by: band, when: {infant: 0..3, child: 4..15, young: 16..25, adult: 26..90}}
  quarter: 1..4
  date:
    by: quarter
    when:
      1: 2005-01-01..2005-03-31
      2: 2005-04-01..2005-06-30
      3: 2005-07-01..2005-09-30
      4: 2005-10-01..2005-12-31
  birth_date: {age: age, at: date}
  zone: [Île-de-France, North-west, North-east, South-east, South-west]
  department:
    by: zone
    when:
      Île-de-France: {regions: [Île-de-France]}
      North-west:
        regions: [Basse-Normandie, Bretagne, Centre, Haute-Normandie, Pays de la Loire]
      North-east:
        regions: [Alsace, Bourgogne, Champagne-Ardenne, Franche-Comté, Lorraine, Nord-Pas-de-Calais, Picardie]
      South-east:
        regions: [Auvergne, Corse, Languedoc-Roussillon, Provence-Alpes-Côte d'Azur, Rhône-Alpes]
      South-west: {regions: [Aquitaine, Limousin, Midi-Pyrénées, Poitou-Charentes]}
  diagnosis: culture
  site: [blood, CSF]
  months_active: 12

# Gaps and duplicates are published, less the gaps that the traits above account for. So is the share
# of ages that disagree with the birth date (30 to 45%). Other errors, and lags, are assumed.
sources:
  DO:
    columns:
      birth_date: {errors: {slip: 0.02}}
      age: {errors: {off_by_one: 0.3}}
      sex: {gaps: 0.003, errors: {other: 0.01}}
      department: {errors: {bordering: 0.08, other: 0.01}} # of residence, not of the laboratory
      admitted: {trait: date, gaps: 0.009}
      notified: {trait: date, lags: {0..5: 1}}
      serogroup: {gaps: 0.005, errors: {other: 0.005}}
      site: {gaps: 0.02}
      diagnosis: {}
      covered: {}
  CNR:
    duplicates: 2
    columns:
      birth_date: {gaps: 0.381, errors: {slip: 0.02}}
      age: {errors: {off_by_one: 0.3}}
      sex: {errors: {other: 0.01}}
      department: {}
      isolated: {trait: date, lags: {0: 50, 1: 30, 2: 13, 3: 6, 4..6: 1}}
      serogroup: {}
      site: {gaps: 0.024}
      covered: {}
  Epibac:
    duplicates: 3
    columns:
      birth_date: {gaps: 0.023, errors: {slip: 0.02}}
      age: {errors: {off_by_one: 0.3}}
      sex: {gaps: 0.002, errors: {other: 0.01}}
      department: {}
      sampled: {trait: date, lags: {0: 80, 1: 17, 2: 2, 3..4: 1}}
      serogroup: {gaps: 0.205, errors: {other: 0.005}}
      site: {}
      months_active: {}
