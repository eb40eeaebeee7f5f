# How the synthetic lists of ../aids.yaml are made. Each figure is marked published,
# reconstructed (solved from published results) or assumed.
cases: # reconstructed from the three published crossings
  {DO+FHDH+Gecsa: 3, DO+FHDH: 2121, DO+Gecsa: 80, FHDH+Gecsa: 1, DO: 1612, FHDH: 1056, Gecsa: 67}
total: 5761.7 # recomputed

# Region, centre and Aquitaine hospital are dealt out independently of each other: assumed.
splits:
  # Reconstructed. The report dates cases anew in each crossing; that of FHDH is met to within 4.
  - trait: year
    counts:
      2004: [1, 823, 29, 1, 520, 384, 25]
      2005: [0, 740, 25, 0, 552, 367, 20]
      2006: [2, 558, 26, 0, 540, 305, 22]
  # The rest is published.
  - {trait: virus, over: [DO], counts: {HIV-2: [2]}}
  - {trait: aquitaine, among: {virus: HIV-2}, over: [DO], counts: {"yes": [2]}}
  - {trait: aquitaine, among: {year: 2004}, over: [DO], counts: {"yes": [2]}}
  - {trait: aquitaine, among: {year: 2005}, over: [DO], counts: {"yes": [3]}}
  - {trait: aquitaine, among: {year: 2006}, over: [DO], counts: {"yes": [4]}}
  - trait: region
    over: &lists [[DO+FHDH+Gecsa, DO+FHDH, DO+Gecsa], DO, [FHDH+Gecsa, FHDH, Gecsa]]
    counts:
      Alsace: [42, 27, 14]
      Aquitaine: [70, 34, 67]
      Auvergne - Limousin: [18, 53, 11]
      Bourgogne - Franche-Comté: [35, 29, 16]
      Bretagne: [30, 40, 25]
      Centre: [28, 34, 15]
      Île-de-France: [969, 726, 501]
      Languedoc-Roussillon: [48, 39, 40]
      Lorraine - Champagne-Ardenne: [17, 72, 1]
      Midi-Pyrénées: [66, 36, 60]
      Nord-Pas-de-Calais - Picardie: [87, 46, 9]
      Basse-Normandie: [28, 14, 12]
      Haute-Normandie: [44, 31, 13]
      Pays de la Loire - Poitou-Charentes: [57, 68, 16]
      Provence-Alpes-Côte d'Azur - Corse: [192, 114, 178]
      Rhône-Alpes: [151, 138, 31]
      Overseas departments: [322, 111, 115]
  - trait: department
    among: {region: Île-de-France}
    over: *lists
    counts:
      75: [606, 331, 376]
      92: [94, 69, 28]
      93: [124, 26, 46]
      94: [125, 119, 51]
  - trait: department
    among: {region: Overseas departments}
    over: *lists
    counts:
      971: [123, 29, 46]
      972: [51, 22, 6]
      973: [103, 57, 58]
      974: [45, 3, 5]
  - trait: centre
    over: [[DO+FHDH+Gecsa, DO+FHDH], DO, [FHDH+Gecsa, FHDH]]
    counts:
      Clermont-Ferrand: [19, 20, 11]
      Caen: [29, 12, 12]
      Grenoble: [39, 1, 7]
      Guadeloupe: [123, 29, 46]
      Guyane: [109, 57, 58]
      Tourcoing-Lille: [87, 14, 9]
      Bourgogne-Franche Comté: [34, 5, 16]
      Martinique: [49, 22, 6]
      Montpellier: [51, 16, 40]
      Nancy: [11, 55, 1]
      Nantes: [60, 7, 16]
      Nice: [73, 23, 89]
      Pitié-Salpetrière: [75, 15, 86]
      Saint-Louis: [257, 89, 51]
      Paris Ouest: [3, 2, 18]
      Bichat Claude Bernard: [55, 62, 48]
      Rennes: [28, 3, 25]
      Rouen: [41, 14, 13]
      Réunion: [46, 3, 5]
      Toulouse: [69, 11, 60]
      Tours: [26, 4, 15]
      Strasbourg: [44, 25, 14]
      Paris Centre: [107, 25, 62]
      Paris Est: [120, 126, 110]
      Paris Sud: [163, 39, 58]
      Corevih (92): [55, 35, 22]
      Corevih (93): [132, 7, 46]
      Lyon: [98, 40, 24]
      Marseille: [121, 30, 89]

others:
  # Outside the period: the numbers are published, but not Gecsa's share of the links.
  - cells: {DO+FHDH: 585, DO+Gecsa: 35, DO: 566, FHDH: 338, Gecsa: 30}
    traits: {aids: [2003-07-01..2003-12-31, 2007-01-01..2007-06-30]}
  - {cells: {FHDH: 311}, traits: {disease_1: "", disease_2: ""}} # published

traits:
  disease_1: &diseases # published
    shares:
      pneumocystis pneumonia: 22.8
      oesophageal candidiasis: 15.9
      cerebral toxoplasmosis: 12.1
      pulmonary tuberculosis: 11.2
      extrapulmonary tuberculosis: 10.4
      kaposi sarcoma: 9.3
      non cerebral lymphoma: 5.7
      cytomegalovirus: 4.9
      hiv encephalopathy: 4.5
      progressive multifocal leukoencephalopathy: 3
      cryptococcosis: 2.8
      wasting syndrome: 2.5
      cryptosporidiosis: 2.1
      histoplasmosis: 1.7
      mycobacterium avium kansasii: 1.7
      recurrent bacterial pneumonia: 1.23
      herpes simplex: 1.1
      other mycobacteria: 1
      isosporiasis: 0.8
      respiratory candidiasis: 0.7
      invasive cervical cancer: 0.6
      primary cerebral lymphoma: 0.4
      recurrent salmonella septicaemia: 0.1
      coccidioidomycosis: 0.04
  diseases: {shares: {1: 83, 2: 17}} # the mean is published
  disease_2: {by: diseases, when: {1: "", 2: *diseases}}
  # The rest is assumed.
  sex: {shares: {M: 7, F: 3}}
  birth_year: {shares: {1930..1949: 10, 1950..1959: 22, 1960..1974: 55, 1975..1985: 13}}
  birth_month: 1..12
  transmission:
    by: sex
    when:
      M: {shares: {sex between men: 40, heterosexual: 45, drug injection: 12, transfusion: 3}}
      F: {shares: {heterosexual: 87, drug injection: 10, transfusion: 3}}
  nationality:
    shares:
      {France: 60, Cameroon: 8, Ivory Coast: 7, Congo: 6, Mali: 5, Haiti: 5, Algeria: 4,
       Portugal: 3, Belgium: 1, Luxembourg: 1}
  stay_abroad:
    by: nationality
    when: {France: "", Belgium: Benelux, Luxembourg: Benelux}
    shares: {"{nationality}": 1}
  virus: HIV-1
  aquitaine:
    by: history
    when: {DO+Gecsa: "yes", DO+FHDH+Gecsa: "yes"}
    shares: {"no": 1}
  region: [Rhône-Alpes, Midi-Pyrénées, Bretagne, Alsace, Aquitaine, Île-de-France]
  department:
    by: region
    when:
      Île-de-France: [77, 78, 91, 95]
      Alsace: {regions: [Alsace]}
      Aquitaine: {regions: [Aquitaine]}
      Auvergne - Limousin: {regions: [Auvergne, Limousin]}
      Bourgogne - Franche-Comté: {regions: [Bourgogne, Franche-Comté]}
      Bretagne: {regions: [Bretagne]}
      Centre: {regions: [Centre]}
      Languedoc-Roussillon: {regions: [Languedoc-Roussillon]}
      Lorraine - Champagne-Ardenne: {regions: [Lorraine, Champagne-Ardenne]}
      Midi-Pyrénées: {regions: [Midi-Pyrénées]}
      Nord-Pas-de-Calais - Picardie: {regions: [Nord-Pas-de-Calais, Picardie]}
      Basse-Normandie: {regions: [Basse-Normandie]}
      Haute-Normandie: {regions: [Haute-Normandie]}
      Pays de la Loire - Poitou-Charentes: {regions: [Pays de la Loire, Poitou-Charentes]}
      Provence-Alpes-Côte d'Azur - Corse: {regions: [Provence-Alpes-Côte d'Azur, Corse]}
      Rhône-Alpes: {regions: [Rhône-Alpes]}
  centre: ""
  ward: 1..3
  hospital:
    by: centre
    when: {"": "Hospital {department}-{ward}"}
    shares: {"{centre} {ward}": 1}
  year: 2004..2006
  aids:
    by: year
    when: {2004: 2004-01-01..2004-12-31, 2005: 2005-01-01..2005-12-31, 2006: 2006-01-01..2006-12-31}
  hiv: {after: aids, shares: {-60..0: 45, -5000..-61: 55}}
  cd4: {shares: {1..50: 45, 51..200: 35, 201..600: 20}}
  last_seen: {after: aids, shares: {0..450: 1}}
  died: {after: last_seen, shares: {0..60: 12, "": 88}}

# Disagreements between lists are all put on the cohorts' side. Those of department, transmission,
# hospital, diseases and the two dates are the published ones among the links of R2; duplicates and
# the gap in the central date are published too. The others, and the sign of lags, are assumed.
sources:
  DO:
    duplicates: 7
    columns:
      sex: {}
      birth_year: {}
      department: {}
      hospital: {}
      centre: {}
      aquitaine: {}
      virus: {}
      transmission: {gaps: 0.105}
      nationality: {}
      disease_1: {}
      disease_2: {}
      cd4: {}
      hiv: {length: 7}
      aids: {length: 7}
      died: {}
  FHDH:
    duplicates: 8
    columns:
      <<: &cohort
        sex: {errors: {other: 0.003}}
        birth_year: {errors: {off_by_one: 0.01}}
        birth_month: {}
        department: {gaps: 0.068, errors: {other: 0.1}}
        hospital: {errors: {other: 0.039}}
        transmission: {gaps: 0.105, errors: {other: 0.049}}
        disease_1: {errors: {other: 0.12}}
        disease_2: {errors: {other: 0.137}}
        cd4: {errors: {other: 0.5}}
        hiv:
          length: 7
          gaps: 0.018
          lags:
            {0: 73, -30: 2.85, 30: 2.85, -90..-60: 1.25, 60..90: 1.25, -180..-120: 2.15,
             120..180: 2.15, -1500..-210: 12.8}
        died: {gaps: 0.15}
      centre: {}
      stay_abroad: {gaps: 0.2}
      aids_central: &aids
        trait: aids
        length: 7
        gaps: 0.02
        lags:
          {0: 69.4, -30: 9.95, 30: 9.95, -90..-60: 3, 60..90: 3, -240..-120: 2.3, 120..240: 2.3}
      aids_local: {<<: *aids, gaps: 0}
      last_seen: {}
  Gecsa:
    columns:
      <<: *cohort
      nationality: {}
      aids: {<<: *aids, gaps: 0}
