# How the synthetic lists of ../tuberculosis.yaml are made. Each figure is marked published,
# reconstructed (solved from published results) or assumed.
cases: {DO+LABM+Cam: 26, DO+LABM: 22, DO+Cam: 16, LABM+Cam: 8, DO: 15, LABM: 34, Cam: 44} # published
total: 352 # published

splits:
  - trait: confirmed # published
    counts: {"yes": [26, 22, 11, 8, 8, 34, 16], "no": [0, 0, 5, 0, 7, 0, 28]}
  - trait: site # reconstructed
    among: {confirmed: "yes"}
    counts:
      pulmonary: [13, 15, 8, 6, 4, 28, 15]
      extrapulmonary: [10, 5, 2, 2, 3, 3, 1]
      mixed: [3, 2, 1, 0, 1, 3, 0]
  - trait: department # reconstructed
    counts: {87: [14, 12, 9, 5, 7, 17, 20], 23: [4, 2, 5, 2, 6, 7, 11], 19: [8, 8, 2, 1, 2, 10, 13]}
  - trait: year # published, for notified cases
    over: [[DO+LABM+Cam, DO+LABM, DO+Cam, DO]]
    counts: {1999: [50], 2000: [29]}

others: # the numbers are published; their traits are assumed
  - {cells: {DO: 9}, traits: {date: 1998-09-01..1998-12-31}}
  - {cells: {DO: 1, LABM: 4}, traits: {department: [16, 24, 36]}}
  - {cells: {LABM: 3}, traits: {species: [avium, xenopi]}}
  - {cells: {Cam: 7}, traits: {form: primary infection}}

traits:
  sex: {shares: {M: 87, F: 78}} # published
  age: {shares: {0..14: 7, 15..39: 32, 40..64: 35, 65..94: 88}} # published by band
  # The rest is assumed.
  year: [1999, 2000]
  date: {by: year, when: {1999: 1999-01-01..1999-12-31, 2000: 2000-01-01..2000-12-31}}
  birth_date: {age: age, at: date}
  department: {regions: Limousin}
  district: {shares: {"000": 8, 100..104: 6, 200..204: 4, 300..309: 4}}
  postcode: "{department}{district}"
  surname_initial:
    shares: {A: 3, B: 13, C: 10, D: 10, F: 4, G: 8, H: 2, J: 2, L: 11, M: 10, N: 2, P: 8, R: 7, S: 4, T: 3, V: 3}
  first_name:
    by: sex
    when:
      M: [Jean, Pierre, Michel, André, René, Louis, Marcel, Roger, Henri, Paul, Alain, Bernard,
          Claude, Daniel, Georges, Jacques, Lucien, Mohamed, Nicolas, Philippe, Robert, Thierry]
      F: [Marie, Jeanne, Yvonne, Suzanne, Madeleine, Denise, Simone, Monique, Odette, Paulette, Anne,
          Catherine, Fatima, Germaine, Hélène, Isabelle, Louise, Nathalie, Renée, Sylvie, Thérèse]
  site: {shares: {pulmonary: 1, extrapulmonary: 1}}
  confirmed: "yes"
  species: {shares: {tuberculosis: 9, bovis: 1}}
  form: disease

# Gaps and duplicates are published. Errors and lags are assumed.
sources:
  DO:
    columns:
      surname_initial: {gaps: 0.02, errors: {other: 0.02}}
      first_name: {errors: {initial: 0.1, typo: 0.02}}
      sex: {errors: {other: 0.01}}
      birth_date: {gaps: 0.01, errors: {slip: 0.03}}
      postcode: {gaps: 0.03, errors: {other: 0.03}}
      department: {}
      site: {gaps: 0.01, errors: {other: 0.03}}
      confirmed: {}
      treated: {trait: date}
  LABM:
    duplicates: 5
    columns:
      surname_initial: {errors: {other: 0.02}}
      first_name: {errors: {initial: 0.1, typo: 0.02}}
      sex: {gaps: 0.01, errors: {other: 0.01}}
      birth_date: {gaps: 0.02, errors: {slip: 0.03}}
      postcode: {gaps: 0.04, errors: {other: 0.03}}
      department: {}
      site: {errors: {other: 0.03}}
      species: {}
      diagnosed: {trait: date, lags: {-10..10: 7, 11..45: 3}}
  Cam:
    columns:
      surname_initial: {errors: {other: 0.02}}
      first_name: {errors: {other: 0.02}}
      sex: {errors: {other: 0.01}}
      birth_date: {errors: {slip: 0.01}}
      postcode: {errors: {other: 0.03}}
      department: {}
      site: {errors: {other: 0.03}}
      confirmed: {}
      form: {}
      exempted: {trait: date, lags: {0..20: 7, 21..60: 3}}
