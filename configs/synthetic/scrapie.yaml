# How the synthetic list of ../scrapie.yaml is made. Each figure is marked published,
# reconstructed (solved from published results) or assumed. The paper reports no record errors.
cases: {Surveillance: 208} # published

splits:
  - {trait: year, counts: {2006: [141], 2007: [67]}} # published
  # Index cases per holding: published.
  - {trait: index, among: {year: 2006}, counts: {1: [121], 2: [13], 3: [5], 4: [2]}}
  - {trait: index, among: {year: 2007}, counts: {1: [59], 2: [5], 3: [2], 4: [1]}}
  # Cases found by follow-up. The totals per holding are published, with a last class of 10 or more;
  # how they go with the index cases, and the sizes in that class, are assumed.
  - trait: more
    among: {year: 2006, index: 1}
    counts: {0: [72], 1: [12], 2: [10], 3: [3], 4: [6], 5: [1], 6: [6], 7: [2], 8: [1], 11: [8]}
  - trait: more
    among: {year: 2006, index: 2}
    counts: {0: [5], 1: [2], 2: [1], 3: [1], 5: [1], 6: [1], 12: [2]}
  - {trait: more, among: {year: 2006, index: 3}, counts: {0: [2], 2: [1], 4: [1], 12: [1]}}
  - {trait: more, among: {year: 2006, index: 4}, counts: {0: [1], 12: [1]}}
  - trait: more
    among: {year: 2007, index: 1}
    counts: {0: [40], 1: [8], 2: [4], 3: [2], 4: [1], 7: [1], 11: [3]}
  - {trait: more, among: {year: 2007, index: 2}, counts: {0: [2], 1: [1], 3: [1], 12: [1]}}
  - {trait: more, among: {year: 2007, index: 3}, counts: {0: [1], 12: [1]}}
  - {trait: more, among: {year: 2007, index: 4}, counts: {0: [1]}}
  # Sampling at rendering: reconstructed for one and two index cases, assumed for three against four.
  - {trait: sampling, among: {year: 2006, index: 1}, counts: {high: [62], low: [56], unknown: [3]}}
  - {trait: sampling, among: {year: 2006, index: 2}, counts: {high: [9], low: [4]}}
  - {trait: sampling, among: {year: 2006, index: 3}, counts: {high: [2], low: [2], unknown: [1]}}
  - {trait: sampling, among: {year: 2006, index: 4}, counts: {high: [1], low: [1]}}

others: # assumed
  - {cells: {Surveillance: 6}, traits: {species: goat}}
  - {cells: {Surveillance: 40}, traits: {strain: atypical}}

traits: # assumed
  holding: {serial: H}
  year: [2006, 2007]
  index: 1
  more: 0
  species: sheep
  strain: classical
  sampling: [high, low]
  department:
    by: sampling
    when: {high: [12, 46, 48, 64, 81], low: ["03", "04", "05", 23, 43, 79, 86, 87], unknown: ""}

sources:
  Surveillance:
    duplicates: 3 # assumed
    rows:
      - times: index
        traits:
          animal: {serial: A}
          # Rendering's share is published; the split of the rest is assumed.
          route: {shares: {rendering: 80, abattoir: 12, clinical suspicion: 8}}
      - times: more
        traits: {animal: {serial: B}, route: follow-up}
    columns: {holding: {}, animal: {}, year: {}, species: {}, strain: {}, route: {}, department: {}}
