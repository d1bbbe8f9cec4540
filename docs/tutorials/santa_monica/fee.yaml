title: A $10 service fee
RESIDENTIAL_SINGLE: {starts: [0, 15, 41, 149], rates: [2.87, 4.29, 6.44, 10.07], fixed: 10}
RESIDENTIAL_MULTI: {starts: [0, 5, 10, 21], rates: [2.87, 4.29, 6.44, 10.07], fixed: 10}
COMMERCIAL: {starts: [0, 211], rates: [4.07, 10.03], fixed: 10}
IRRIGATION: {starts: [0, 211], rates: [4.07, 10.03], fixed: 10}
